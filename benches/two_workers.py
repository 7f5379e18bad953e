"""A compute-bound sweep on one worker and on two. It needs two otherwise idle cores."""

from cluster import cluster
from harness import Bench

ROUNDS = 2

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


def seconds_on(bench: Bench, workers: int) -> float:
    with cluster(bench, workers) as started:
        return started.submit(STUDY)[0]


def measure(bench: Bench) -> None:
    rounds = [(seconds_on(bench, 1), seconds_on(bench, 2)) for _ in range(ROUNDS)]
    one, two = map(min, zip(*rounds, strict=True))
    bench.show("one worker, seconds", one)
    bench.show("two workers, seconds", two)
    bench.at_least("speed-up", one / two, 1.8)
