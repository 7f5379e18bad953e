"""A compute-bound sweep on one worker and on two. It needs two otherwise idle cores."""

from cluster import cluster
from harness import Bench

ROUNDS = 3

STUDY = """
[model]
kind = "ode"
end = 2000
[model.states]
x = { initial = 2, rate = "a * x - x * y" }
y = { initial = 1, rate = "x * y - y" }
[parameters]
a = { min = 0.5, max = 1.5 }
[objective]
minimize = "x"
[experiment]
kind = "sweep"
design = "random"
samples = 30000
"""


def timed_on(bench: Bench, workers: int) -> tuple[float, float]:
    """Seconds, and the share of them in which the workers computed."""
    with cluster(bench, workers) as started:
        run = started.submit(STUDY)
    return run.seconds, run.busy_seconds / workers / run.seconds


def measure(bench: Bench) -> None:
    rounds = [(timed_on(bench, 1), timed_on(bench, 2)) for _ in range(ROUNDS)]
    (one, _), (two, busy) = map(min, zip(*rounds, strict=True))
    bench.show("one worker, seconds", one)
    bench.show("two workers, seconds", two)
    bench.show("busy share of the two", busy)
    bench.at_least("speed-up", one / two, 1.8)
