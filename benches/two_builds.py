"""The CPU time of one build over that of an earlier one, on the benchmarks' workloads. It needs only NumPy.

Usage: two_builds.py BINARY EARLIER_BINARY [WORKLOAD...]

The builds take turns, and the figure is the median of the rounds' ratios, which a drifting machine
hardly moves. Exits 1 if the later build is over 5% slower on any workload.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import programs
import result_rate
import table_load
from cluster import cluster, trivial_sweep
from harness import Bench
from workloads import GENE_RING, LOTKA_VOLTERRA, ROBERTSON

ROUNDS = int(os.environ.get("ROUNDS", "15"))
MOST_RATIO = 1.05
EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
CONFORMANCE = Path(os.environ.get("CONFORMANCE", "../shared/conformance")).resolve()
BOEHM = CONFORMANCE / "petab-benchmark/Boehm_JProteomeRes2014/Boehm_JProteomeRes2014.yaml"

Workload = Callable[[Bench], float]


def study(text: str) -> Workload:
    return lambda bench: bench.run(text, "--threads=1").cpu_seconds


def fit(method: str, starts: int, budget: int) -> Workload:
    keys = f"kind = 'fit'\nmethod = '{method}'\nstarts = {starts}\nmax_evaluations = {budget}"
    return study(LOTKA_VOLTERRA.study(keys))


def example(name: str, *flags: str) -> Workload:
    arguments = ["run", str(EXAMPLES / name), "--out=out", "--overwrite", "--threads=1", *flags]
    return lambda bench: bench.time(str(bench.binary), *arguments).cpu_seconds


def table(form: str, bench: Bench) -> float:
    (bench.folder / "study.toml").write_text(table_load.STUDY)
    return table_load.check_seconds(bench, form, table_load.ROWS // 5)


def tasks(bench: Bench) -> float:
    """By the clock, since three processes share the work."""
    with cluster(bench, workers=2) as started:
        return started.submit(trivial_sweep(20_000), "--task-size", "1").seconds


def persistent_program(bench: Bench) -> float:
    (bench.folder / "model.py").write_text(programs.PERSISTENT)
    model = f"command = ['{sys.executable}', 'model.py']\nfiles = ['model.py']\npersistent = true"
    return programs.sweep(bench, model, 30_000)


WORKLOADS: dict[str, Workload] = {
    "sweep_lotka_volterra": study(LOTKA_VOLTERRA.sweep(500_000)),
    "sweep_robertson": study(ROBERTSON.sweep(100_000)),
    "sweep_fifty_states": study(GENE_RING.sweep(10_000)),
    "ga": fit("ga", 32, 10_000),
    "es": fit("es", 32, 10_000),
    "anneal": fit("anneal", 256, 2000),
    "lm": fit("lm", 5000, 1000),
    "boehm": study(
        f"model = {{ kind = 'petab', file = '{BOEHM}' }}\n"
        "experiment = { kind = 'fit', method = 'lm', starts = 32 }"
    ),
    "replicate_fits": example(
        "lotka-volterra", "--set=robustness.replicates=300", "--set=experiment.starts=1"
    ),
    "aquifer_fit": example("groundwater"),
    "dengue": example("dengue"),
    "mexico": example("mexico"),
    "table_plain": partial(table, "plain"),
    "table_dates": partial(table, "UTF-16, dates, decimal commas"),
    "task_rate": tasks,
    "result_rate": result_rate.coordinator_seconds,
    "programs": persistent_program,
}


def main() -> int:
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(WORKLOADS):
        sys.exit(f"{__doc__}\nThe workloads are: {', '.join(WORKLOADS)}")
    with tempfile.TemporaryDirectory() as folder:
        later, earlier = (Bench(Path(binary).resolve(), Path(folder)) for binary in sys.argv[1:3])
        for name in sys.argv[3:] or WORKLOADS:
            rounds = [(WORKLOADS[name](later), WORKLOADS[name](earlier)) for _ in range(ROUNDS)]
            later.at_most(name, median(now / before for now, before in rounds), MOST_RATIO)
    return 1 if later.misses else 0


if __name__ == "__main__":
    sys.exit(main())
