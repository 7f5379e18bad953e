"""Peak memory of a Sobol analysis at ten million evaluations, beside that at a hundred thousand."""

from pathlib import Path

from harness import Bench

STUDY = Path(__file__).parents[1] / "examples" / "ishigami" / "study.toml"
POINTS_PER_SAMPLE = 8


def measure(bench: Bench) -> None:
    peaks = []
    for evaluations in [10**5, 10**7]:
        size = f"experiment.samples={evaluations // POINTS_PER_SAMPLE}"
        peaks.append(bench.run(STUDY.read_text(), "--threads", "2", "--set", size).peak_mebibytes)
        bench.show(f"MiB at {bench.summary()['evaluations']:,} evaluations", peaks[-1])
    bench.at_most("ratio", peaks[1] / peaks[0], 2)
