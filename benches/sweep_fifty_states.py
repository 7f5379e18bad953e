"""A sweep of a ring of 50 genes, beside the three solvers that are fastest on Lotka-Volterra."""

from harness import Bench
from peers import Peers
from sweeps import Sweep, measure_sweep
from workloads import GENE_RING


def measure(bench: Bench) -> None:
    by = Peers(GENE_RING)
    peers = {
        "heyoka": by.heyoka(),
        "numbalsoda DOP853": by.numbalsoda("dop853"),
        "diffsol Tsit45": by.diffsol("tsit45"),
    }
    exact = by.numbalsoda("dop853", (1e-12, 1e-14))
    measure_sweep(bench, Sweep(GENE_RING, 20_000, peers, exact, 4096, tolerance=2e-5, target=3))
