"""A sweep of Lotka-Volterra, beside heyoka's batch integrator, in evaluations per CPU second."""

import time

import heyoka
import numpy as np
from harness import Bench
from numpy.typing import NDArray

POINTS = 1_000_000
PEER_POINTS = 100_000
ROUNDS = 3
BATCH = 8
TIMES = np.linspace(0, 10, 50)

STUDY = f"""
[model]
kind = "ode"
rtol = 1e-6
atol = 1e-9
[model.states]
x = {{ initial = 2, rate = "a * x - b * x * y" }}
y = {{ initial = 1, rate = "c * x * y - d * y" }}
[parameters]
a = {{ min = 0.5, max = 1.5 }}
b = {{ min = 0.5, max = 1.5 }}
c = {{ min = 0.5, max = 1.5 }}
d = {{ min = 0.5, max = 1.5 }}
[data]
truth = {{ a = 1, b = 1, c = 1, d = 1 }}
times = {{ from = 0, to = 10, count = 50 }}
[experiment]
kind = "sweep"
design = "random"
samples = {POINTS}
"""

Array = NDArray[np.float64]


class Peer:
    """Compiled once, outside the timing."""

    def __init__(self, tolerance: float) -> None:
        x, y = heyoka.make_vars("x", "y")
        a, b, c, d = (heyoka.par[index] for index in range(4))
        self.initial = np.repeat([[2.0], [1.0]], BATCH, axis=1)
        self.grid = np.repeat(TIMES[:, None], BATCH, axis=1)
        equations = [(x, a * x - b * x * y), (y, c * x * y - d * y)]
        self.integrator = heyoka.taylor_adaptive_batch(equations, self.initial, tol=tolerance)

    def solve(self, batch: Array) -> Array:
        self.integrator.set_time(0.0)
        self.integrator.state[:] = self.initial
        self.integrator.pars[:] = batch.T
        states: Array = self.integrator.propagate_grid(self.grid)[-1]
        return states

    def objectives(self, points: Array, data: Array) -> Array:
        found = np.empty(len(points))
        for first in range(0, len(points), BATCH):
            misses = (self.solve(points[first : first + BATCH]) - data).reshape(-1, BATCH)
            found[first : first + BATCH] = np.einsum("ij,ij->j", misses, misses)
        return found


def measure(bench: Bench) -> None:
    exact, peer = Peer(1e-15), Peer(1e-6)
    data = exact.solve(np.ones((BATCH, 4)))
    ours = theirs = 0.0
    for _ in range(ROUNDS):
        ours = max(ours, POINTS / bench.run(STUDY, "--threads", "1").cpu_seconds)
        rows = np.loadtxt(bench.out / "results.csv", delimiter=",", skiprows=1, usecols=range(1, 6))
        began = time.process_time()
        peer_objectives = peer.objectives(rows[:PEER_POINTS, :4], data)
        theirs = max(theirs, PEER_POINTS / (time.process_time() - began))

    reference = exact.objectives(rows[:, :4], data)
    bench.show("Sinodal, evaluations per CPU second", ours)
    bench.show(f"heyoka {heyoka.__version__}, evaluations per CPU second", theirs)
    bench.at_least("ratio", ours / theirs, 2.5)
    bench.show("heyoka, worst relative error", np.abs(peer_objectives / reference[:PEER_POINTS] - 1).max())
    errors = np.abs(rows[:, 4] / reference - 1)
    bench.show("Sinodal, median relative error", float(np.median(errors)))
    bench.at_most(f"Sinodal, worst relative error of {POINTS:,}", errors.max(), 2e-5)
