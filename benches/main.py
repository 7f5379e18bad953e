"""Runs the benchmarks named on the command line, or all of them. Exits 1 if one misses its target."""

import importlib
import sys
import tempfile
from pathlib import Path

from harness import Bench

# Each is a module with `def measure(bench: Bench) -> None`.
BENCHMARKS = [
    "sweep_lotka_volterra",
    "sweep_robertson",
    "sweep_fifty_states",
    "sweep_doses",
    "method_rates",
    "scaling",
    "table_load",
    "petab_hits",
    "petab_steps",
    "large_fits",
    "bbob",
    "beginner_fits",
    "replicate_fits",
    "band_coverage",
    "posteriors",
    "aquifer_fit",
    "sensitivity_memory",
    "dengue",
    "task_rate",
    "result_rate",
    "two_workers",
    "busy_workers",
    "programs",
    "python_functions",
]


def main() -> int:
    binary, *chosen = sys.argv[1:]
    if not set(chosen) <= set(BENCHMARKS):
        sys.exit(f"choose from: {', '.join(BENCHMARKS)}")
    misses = 0
    for name in chosen or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(Path(binary).resolve(), Path(folder))
            importlib.import_module(name).measure(bench)
            misses += bench.misses
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
