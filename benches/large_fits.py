"""`lm` on up to thousands of bounded parameters, beside SciPy's `least_squares` with an exact Jacobian.

Sinodal's time is a whole run, with loading, standard errors and output files. SciPy's is the fit alone.
"""

import json
import time
from dataclasses import dataclass

import numpy as np
from harness import Bench
from numpy.typing import NDArray
from scipy.optimize import least_squares

Array = NDArray[np.float64]

# Parameters in each output of a problem with priors.
REACH = 20


@dataclass
class Linear:
    study: str
    table: Array
    headings: list[str]
    matrix: Array
    target: Array
    bounds: tuple[float, float]
    start: float


def total(terms: list[str]) -> str:
    """In brackets of twenty, since an expression may nest only so deep."""
    return "+".join(f"({'+'.join(terms[first : first + 20])})" for first in range(0, len(terms), 20))


def regression(count: int, random: np.random.Generator) -> Linear:
    """More rows than parameters, many of which end on a bound."""
    matrix = random.normal(size=(3 * count, count))
    target = matrix @ random.normal(size=count) + random.normal(size=len(matrix))
    study = f"model.kind = 'formula'\nmodel.outputs.y = '{total([f'p{at}*x{at}' for at in range(count)])}'\n"
    study += "".join(f"parameters.p{at} = {{ min = -1, max = 1, start = 0.9 }}\n" for at in range(count))
    headings = [f"x{at}" for at in range(count)] + ["y"]
    return Linear(study, np.column_stack([matrix, target]), headings, matrix, target, (-1, 1), 0.9)


def pilot_points(count: int, random: np.random.Generator) -> Linear:
    """A sixth as many observations as parameters, and a prior on each parameter."""
    members = [random.choice(count, REACH, replace=False) for _ in range(count // 6)]
    matrix = np.array([np.isin(np.arange(count), own) for own in members], dtype=float)
    observed = matrix @ random.uniform(0, 3, count)
    study = "model.kind = 'formula'\n"
    for row, own in enumerate(members):
        study += f"model.outputs.y{row} = '{total([f'p{at}' for at in own])}'\n"
    for at in range(count):
        study += f"parameters.p{at} = {{ min = 0, max = 3, start = 1, prior = {{ mean = 1, sd = 1 }} }}\n"
    headings = [f"y{row}" for row in range(len(members))]
    with_priors = np.vstack([matrix, np.eye(count)]), np.concatenate([observed, np.ones(count)])
    return Linear(study, observed[None, :], headings, *with_priors, (0, 3), 1)


def compare(bench: Bench, label: str, problem: Linear) -> None:
    header = ",".join(problem.headings)
    np.savetxt(bench.folder / "data.csv", problem.table, delimiter=",", header=header, comments="")
    study = problem.study + "data.file = 'data.csv'\nexperiment = { kind = 'fit', method = 'lm', starts = 1 }"
    timing = min((bench.run(study, "--threads=1") for _ in range(3)), key=lambda each: each.cpu_seconds)
    began = time.process_time()
    found = least_squares(
        lambda point: problem.matrix @ point - problem.target,
        np.full(problem.matrix.shape[1], problem.start, dtype=float),
        lambda _: problem.matrix,
        bounds=problem.bounds,
    )
    peer_seconds = time.process_time() - began
    bench.show(f"{label}: Sinodal, CPU seconds", timing.cpu_seconds)
    computing = json.loads((bench.out / "run.json").read_text())["workers"][0]["busy_seconds"]
    bench.show("  of which the fit and its standard errors", computing)
    bench.show("  peak MiB", timing.peak_mebibytes)
    bench.show("  SciPy, CPU seconds", peer_seconds)
    bench.at_most(
        "  share by which Sinodal ends higher",
        bench.summary()["best"]["objective"] / (2 * found.cost) - 1,
        1e-9,
    )
    bench.at_least("  times as fast", peer_seconds / timing.cpu_seconds, 1)


def measure(bench: Bench) -> None:
    random = np.random.default_rng(0)
    compare(bench, "160 parameters in 480 rows", regression(160, random))
    compare(bench, "300 with priors, in 50 rows", pilot_points(300, random))
    compare(bench, "2,000 with priors, in 333 rows", pilot_points(2000, random))
