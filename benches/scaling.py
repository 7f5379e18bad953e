"""Time and memory for ten times the points of a sweep, and the time of the smallest run."""

from pathlib import Path
from statistics import mean

from harness import Bench
from workloads import LOTKA_VOLTERRA


def measure(bench: Bench) -> None:
    # Ten small runs, half on each side of the large one, meet the same drift in the machine's speed.
    runs = [bench.run(LOTKA_VOLTERRA.sweep(points)) for points in [10**6] * 5 + [10**7] + [10**6] * 5]
    large = runs.pop(5)
    seconds, mebibytes = mean(run.cpu_seconds for run in runs), mean(run.peak_mebibytes for run in runs)
    bench.at_most("CPU time, 10^7 points over 10^6", large.cpu_seconds / seconds, 11)
    bench.at_most("Peak memory, 10^7 points over 10^6", large.peak_mebibytes / mebibytes, 1.5)
    bench.at_most("Peak memory at 10^7 points, MiB", large.peak_mebibytes, 200)

    mexico = str(Path(__file__).resolve().parent.parent / "examples" / "mexico")
    runs = [bench.time(str(bench.binary), "run", mexico, "--out", f"mexico{turn}") for turn in range(5)]
    bench.at_most("mexico, median seconds of five runs", sorted(run.wall_seconds for run in runs)[2], 0.2)
