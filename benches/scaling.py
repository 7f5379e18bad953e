"""Time and memory for ten times the points of a sweep, and the time of the smallest run."""

from pathlib import Path

from harness import Bench
from sweep_lotka_volterra import STUDY


def measure(bench: Bench) -> None:
    small, large = (bench.run(f"{STUDY}samples = {points}") for points in (10**6, 10**7))
    bench.at_most("CPU time, 10^7 points over 10^6", large.cpu_seconds / small.cpu_seconds, 11)
    bench.at_most("Peak memory, 10^7 points over 10^6", large.peak_mebibytes / small.peak_mebibytes, 1.5)
    bench.at_most("Peak memory at 10^7 points, MiB", large.peak_mebibytes, 200)

    mexico = str(Path(__file__).resolve().parent.parent / "examples" / "mexico")
    runs = [bench.time(str(bench.binary), "run", mexico, "--out", f"mexico{turn}") for turn in range(5)]
    bench.at_most("mexico, median seconds of five runs", sorted(run.wall_seconds for run in runs)[2], 0.2)
