"""cma-es beside pycma with restarts, on COCO's bbob suite: the share of targets reached on the same budget.

The 51 targets lie between 100 and 1e-8 above each optimum. Run as a program, this file is Sinodal's model.
"""

import json
import sys
from pathlib import Path

import cocoex

DIMENSIONS = (2, 5, 10)
INSTANCES = (1, 2)
BUDGET_PER_DIMENSION = 1000
TARGETS = [10 ** (2 - step / 5) for step in range(51)]


def serve(function: int, dimension: int, instance: int) -> None:
    problem = cocoex.BareProblem("bbob", function, dimension, instance)
    for line in sys.stdin:
        print(json.dumps({"f": problem(list(json.loads(line)["parameters"].values()))}), flush=True)


if __name__ == "__main__":
    serve(*map(int, sys.argv[1:]))
    sys.exit()

# The served program needs none of these, and starts sooner without them.
import cma  # noqa: E402
import numpy as np  # noqa: E402
from harness import Bench  # noqa: E402


def by_sinodal(bench: Bench, function: int, dimension: int, instance: int) -> float:
    command = [sys.executable, str(Path(__file__).resolve()), str(function), str(dimension), str(instance)]
    parameters = "\n".join(f"x{index} = {{ min = -5, max = 5 }}" for index in range(dimension))
    study = f"""
seed = {100 * instance + function}
model = {{ kind = "command", command = {json.dumps(command)}, outputs = ["f"], persistent = true }}
objective.minimize = "f"
experiment = {{ kind = "fit", method = "cma-es", max_evaluations = {BUDGET_PER_DIMENSION * dimension} }}
[parameters]
{parameters}
"""
    bench.run(study, "--threads", "1", "--placement", "starts")
    return float(bench.summary()["best"]["objective"])


def by_pycma(function: int, dimension: int, instance: int) -> float:
    problem = cocoex.BareProblem("bbob", function, dimension, instance)
    budget, seed = BUDGET_PER_DIMENSION * dimension, 100 * instance + function
    draws = np.random.default_rng(seed)
    values: list[float] = []

    def objective(point: list[float]) -> float:
        values.append(problem(point))
        return values[-1]

    options = {"bounds": [-5, 5], "maxfevals": budget, "seed": seed, "verbose": -9}
    cma.fmin2(objective, lambda: draws.uniform(-4, 4, dimension), 2, options, restarts=9)
    return min(values[:budget])


def measure(bench: Bench) -> None:
    gaps = []
    for dimension in DIMENSIONS:
        shares = []
        for problem in (
            (function, dimension, instance) for function in range(1, 25) for instance in INSTANCES
        ):
            optimum = cocoex.BareProblem("bbob", *problem).best_value()
            found = (by_sinodal(bench, *problem), by_pycma(*problem))
            shares.append([np.mean([best - optimum <= target for target in TARGETS]) for best in found])
        ours, theirs = np.transpose(shares)
        bench.show(f"{dimension} dimensions, share of targets: Sinodal", ours.mean())
        bench.show(f"{dimension} dimensions, share of targets: pycma", theirs.mean())
        gaps.extend(ours - theirs)
    noise = 2 * float(np.std(gaps, ddof=1)) / len(gaps) ** 0.5
    bench.at_least("Sinodal less pycma, against two standard errors", float(np.mean(gaps)), -noise)
