"""A sweep of Lotka-Volterra, beside five other solvers."""

from harness import Bench
from peers import Peers
from sweeps import Sweep, measure_sweep
from workloads import LOTKA_VOLTERRA


def measure(bench: Bench) -> None:
    by = Peers(LOTKA_VOLTERRA)
    peers = {
        "heyoka": by.heyoka(),
        "numbalsoda DOP853": by.numbalsoda("dop853"),
        "diffsol Tsit45": by.diffsol("tsit45"),
        "diffrax Tsit5": by.diffrax(),
        "SciPy odeint": by.odeint(),
    }
    sweep = Sweep(LOTKA_VOLTERRA, 1_000_000, peers, by.heyoka(1e-15), 999_936, tolerance=2e-5, target=10)
    measure_sweep(bench, sweep)
