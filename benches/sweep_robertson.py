"""A sweep of Robertson's stiff system, beside three other solvers."""

from harness import Bench
from peers import Peers
from sweeps import Sweep, measure_sweep
from workloads import ROBERTSON


def measure(bench: Bench) -> None:
    by = Peers(ROBERTSON)
    peers = {
        "numbalsoda LSODA": by.numbalsoda("lsoda"),
        "diffsol BDF": by.diffsol("bdf"),
        "libroadrunner CVODE": by.roadrunner(),
    }
    exact = by.numbalsoda("lsoda", (1e-12, 1e-16))
    measure_sweep(bench, Sweep(ROBERTSON, 200_000, peers, exact, 10_240, tolerance=2e-4, target=20))
