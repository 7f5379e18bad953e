"""How often a fit with default settings reaches the optimum of a textbook problem, beside SciPy.

The optimum is the lowest sum of squares that anything finds, including a local fit from the true values.
Every answer is scored by the same Python function. `SEED` draws another set.
"""

import os
import warnings
from collections import Counter
from collections.abc import Callable
from statistics import median

import numpy as np
from harness import Bench
from scipy import optimize
from textbook import Array, Problem, draw

SEED = int(os.environ.get("SEED", "2027"))
REPEATS = 3
# A fit has reached the optimum within this share of it.
CLOSENESS = 1e-3
# `differential_evolution` needs a box. Without bounds it gets this many times the guess, either side of 0.
REACH = 100


def from_truth(problem: Problem) -> Array:
    unknowns = problem.family.unknowns.values()
    bounds = (
        np.transpose([unknown.bounds for unknown in unknowns]) if problem.has_bounds else [-np.inf, np.inf]
    )
    low, high = (end / problem.truth for end in bounds)

    def residuals(shares: Array) -> Array:
        return (problem.family.predict(shares * problem.truth) - problem.observed) / np.std(problem.observed)

    ones = np.ones(len(problem.truth))
    return problem.truth * optimize.least_squares(residuals, ones, bounds=(low, high), diff_step=1e-6).x


def curve_fit(problem: Problem) -> Array:
    family, unknowns = problem.family, problem.family.unknowns.values()
    keys: dict[str, Array] = {"p0": [unknown.guess for unknown in unknowns]}
    if problem.has_bounds:
        bounds = np.transpose([unknown.bounds for unknown in unknowns])
        # The middle is its own default, which it can only find for a function with named arguments.
        keys = {"bounds": bounds, "p0": bounds.mean(axis=0)}
    try:
        return optimize.curve_fit(
            lambda _, *values: family.predict(values), family.rows, problem.observed, **keys
        )[0]
    except (RuntimeError, ValueError):
        return keys["p0"]


def differential_evolution(problem: Problem) -> Array:
    unknowns = problem.family.unknowns.values()
    reaches = [REACH * (abs(unknown.guess) or 1) for unknown in unknowns]
    box = [unknown.bounds for unknown in unknowns] if problem.has_bounds else [(-far, far) for far in reaches]
    return optimize.differential_evolution(problem.objective, box, seed=SEED).x


PEERS: dict[str, Callable[[Problem], Array]] = {
    "curve_fit": curve_fit,
    "differential_evolution": differential_evolution,
}


def ours(bench: Bench, problem: Problem) -> tuple[Array, int]:
    (bench.folder / "data.csv").write_text(problem.table())
    try:
        bench.run(problem.study(), "--threads=1")
    except RuntimeError:
        return np.full(len(problem.truth), np.nan), 0
    summary = bench.summary()
    return [summary["best"]["parameters"][name] for name in problem.family.unknowns], summary["evaluations"]


def measure(bench: Bench) -> None:
    warnings.simplefilter("ignore")
    problems, costs = list(draw(SEED, REPEATS)), []
    hits: Counter[tuple[str, bool]] = Counter()
    for problem in problems:
        point, evaluations = ours(bench, problem)
        costs.append(evaluations)
        found = {name: problem.objective(peer(problem)) for name, peer in PEERS.items()}
        found["auto"] = problem.objective(point)
        optimum = min(problem.objective(from_truth(problem)), *found.values())
        hits.update((name, problem.has_bounds) for name in found if found[name] <= optimum * (1 + CLOSENESS))
        if found["auto"] > optimum * (1 + CLOSENESS):
            given = "bounds" if problem.has_bounds else "a guess"
            bench.show(
                f"missed {problem.family.name} from {given}, times the optimum", found["auto"] / optimum
            )
    bench.show("problems", len(problems))
    for name in ["auto", *PEERS]:
        bench.show(f"{name}, % reached from bounds", 200 * hits[name, True] / len(problems))
        bench.show(f"{name}, % reached from a guess", 200 * hits[name, False] / len(problems))
    bench.show("auto, median evaluations", median(costs))
    bench.at_least("auto, % reached", 100 * (hits["auto", True] + hits["auto", False]) / len(problems), 97)
