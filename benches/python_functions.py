"""A Python function as the model, on two cores, beside SALib with its own `evaluate_parallel`.

Each figure comes from a new interpreter. The clock runs from the call to the indices with their intervals.
"""

import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy
from harness import Bench

CORES = 2
ROUNDS = 3
CALL_SECONDS = 0.001
# Each base sample is five points.
SLOW_SAMPLES = 2**13
FAST_SAMPLES = 200_000
NAMES = ["x1", "x2", "x3"]
PROBLEM = {"num_vars": 3, "names": NAMES, "bounds": [[-math.pi, math.pi]] * 3}
EXACT_TOTALS = [0.5576, 0.4424, 0.2437]


def ishigami(x1: Any, x2: Any, x3: Any) -> Any:
    return numpy.sin(x1) + 7 * numpy.sin(x2) ** 2 + 0.1 * x3**4 * numpy.sin(x1)


def slow_ishigami(x1: float, x2: float, x3: float) -> Any:
    """It takes CALL_SECONDS of the processor, so that time spent waiting for one does not count as busy."""
    end = time.thread_time() + CALL_SECONDS
    value = ishigami(x1, x2, x3)
    while time.thread_time() < end:
        pass
    return value


def slow_rows(points: Any) -> Any:
    return numpy.array([slow_ishigami(*point) for point in points])


def fast_rows(points: Any) -> Any:
    return ishigami(*points.T)


def ours(is_slow: bool) -> Callable[[], Any]:
    import sinodal

    model, samples = (slow_ishigami, SLOW_SAMPLES) if is_slow else (ishigami, FAST_SAMPLES)

    def totals() -> Any:
        result = sinodal.sensitivity(model, PROBLEM, samples=samples, threads=CORES, vectorized=not is_slow)
        return [result.summary["indices"]["y"][name]["total"] for name in NAMES]

    return totals


def salib(is_slow: bool, is_parallel: bool) -> Callable[[], Any]:
    from SALib import ProblemSpec

    model, samples = (slow_rows, SLOW_SAMPLES) if is_slow else (fast_rows, FAST_SAMPLES)

    def totals() -> Any:
        problem = ProblemSpec(PROBLEM).sample_sobol(samples, calc_second_order=False)
        problem = problem.evaluate_parallel(model, nprocs=CORES) if is_parallel else problem.evaluate(model)
        return problem.analyze_sobol(calc_second_order=False).analysis["ST"]

    return totals


CONTESTANTS: dict[str, Callable[[], Callable[[], Any]]] = {
    "Sinodal, 1 ms": lambda: ours(True),
    "SALib, 1 ms": lambda: salib(True, True),
    "Sinodal, vectorized": lambda: ours(False),
    "SALib, vectorized": lambda: salib(False, True),
    "SALib, vectorized, in one process": lambda: salib(False, False),
}


def seconds_of(contestant: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-W", "ignore", __file__, contestant]
        seconds, totals = json.loads(subprocess.check_output(command, cwd=folder))
    if not numpy.allclose(totals, EXACT_TOTALS, atol=0.02):
        raise RuntimeError(f"{contestant} found the total indices {totals}")
    return float(seconds)


def measure(bench: Bench) -> None:
    # The package as `pip install --target` lays it out, around the binary that is being measured.
    shutil.copytree(Path(__file__).parents[1] / "python/sinodal", bench.folder / "sinodal")
    (bench.folder / "bin").mkdir()
    shutil.copy(bench.binary, bench.folder / "bin/sinodal")
    os.environ["PYTHONPATH"] = str(bench.folder)
    rounds = [{name: seconds_of(name) for name in CONTESTANTS} for _ in range(ROUNDS)]
    del os.environ["PYTHONPATH"]
    seconds = {name: statistics.median(each[name] for each in rounds) for name in CONTESTANTS}
    for name, median in seconds.items():
        bench.show(f"{name}: seconds", median)
    useful = 5 * SLOW_SAMPLES * CALL_SECONDS / CORES
    bench.show("SALib, 1 ms: share of the cores in the function", useful / seconds["SALib, 1 ms"])
    bench.at_least(
        "Sinodal, 1 ms: share of the cores in the function", useful / seconds["Sinodal, 1 ms"], 0.9
    )
    quickest = min(median for name, median in seconds.items() if name.startswith("SALib, vectorized"))
    bench.at_most("a million points: ratio of times", seconds["Sinodal, vectorized"] / quickest, 1)


if __name__ == "__main__":
    find_totals = CONTESTANTS[sys.argv[1]]()
    began = time.perf_counter()
    found = list(find_totals())
    print(json.dumps([time.perf_counter() - began, found]))
