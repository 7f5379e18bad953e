"""Sets indices and their 95% intervals beside closed forms, over many seeds.

Usage: sensitivity_accuracy.py BINARY. `FIRST_SEED` and `SEEDS` choose other seeds, or more.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from math import pi, prod
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy import stats

FIRST_SEED = int(os.environ.get("FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("SEEDS", "20")))
# The intervals of one run err together, so a true 95% shows as less in some sets of seeds.
LEAST_COVERAGE = 0.88

# y = a E1 + b E2 for exponential E: the mean is a + b, and the noise has a variance of 2/3 beside its 1/6.
TWO_DRAWS = """
import json, random, sys
for line in sys.stdin:
    request = json.loads(line)
    chance, values = random.Random(request["seed"]), request["parameters"]
    print(json.dumps({"y": sum(values[name] * chance.expovariate(1) for name in "ab")}), flush=True)
"""


@dataclass
class Case:
    model: str
    parameters: dict[str, str]
    exact: dict[str, list[float]]
    chance: float | None = None


def formula(text: str) -> str:
    return f"kind = 'formula'\noutputs = {{ y = '{text}' }}"


def boxes(names: str, *ends: tuple[float, float]) -> dict[str, str]:
    return {
        name: f"{{ min = {low}, max = {high} }}"
        for name, (low, high) in zip(names.split(), ends, strict=True)
    }


def product(text: str, variances: list[float]) -> Case:
    """Of factors on the unit interval, each with a mean of 1."""
    whole = prod(1 + variance for variance in variances)
    names = " ".join(f"x{index}" for index in range(len(variances)))
    first = [variance / (whole - 1) for variance in variances]
    total = [variance / (1 + variance) * whole / (whole - 1) for variance in variances]
    return Case(formula(text), boxes(names, *[(0, 1)] * len(variances)), {"first": first, "total": total})


ISHIGAMI = Case(
    formula("sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)"),
    boxes("x1 x2 x3", *[(-pi, pi)] * 3),
    {"first": [0.3139052, 0.4424111, 0], "total": [0.5575889, 0.4424111, 0.2436837]},
)
# These are known to five decimals.
BOREHOLE = Case(
    formula("2*pi*Tu*(Hu - Hl) / (log(r/rw) * (1 + 2*L*Tu / (log(r/rw) * rw^2 * Kw) + Tu/Tl))"),
    boxes("rw r Tu Hu", (0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110))
    | boxes("Tl Hl L Kw", (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)),
    {
        "first": [0.82892, 0, 0, 0.04139, 1e-5, 0.04139, 0.03934, 0.00952],
        "total": [0.86683, 0, 0, 0.05411, 1e-5, 0.05411, 0.05208, 0.01273],
    },
)
WEIGHTS = [0, 1, 4.5, 9, 99]
KINKED = product(
    " * ".join(f"(abs(4*x{index} - 2) + {weight}) / {1 + weight}" for index, weight in enumerate(WEIGHTS)),
    [1 / (3 * (1 + weight) ** 2) for weight in WEIGHTS],
)
STEPPED = product("if(x0 > 0.75, 4, 0) * if(x1 > 0.5, 1.5, 0.5) * 2*x2", [3, 0.25, 1 / 3])
STOCHASTIC = Case(
    f"kind = 'command'\ncommand = [{json.dumps(sys.executable)}, '-c', {json.dumps(TWO_DRAWS)}]\n"
    "outputs = ['y']\npersistent = true\nstochastic = true",
    boxes("a b", (0, 1), (0, 1)),
    {"first": [0.5, 0.5], "total": [0.5, 0.5]},
    chance=0.8,
)


def partial_rank_correlations(columns: Any) -> list[float]:
    """Of each column with the last, from the inverse of the ranks' correlations."""
    inverse = np.linalg.inv(stats.spearmanr(columns).statistic)
    return list(-inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * np.diag(inverse)[:-1]))


def monotone() -> Case:
    a, b, c, d = np.random.default_rng(0).uniform(size=(4, 2_000_000))
    exact = partial_rank_correlations(np.column_stack([a, b, c, d, np.exp(2 * a) * b - c**2]))
    return Case(formula("exp(2*a) * b - c^2 + 0*d"), boxes("a b c d", *[(0, 1)] * 4), {"prcc": exact})


def summaries(binary: str, case: Case, experiment: str) -> Iterator[Any]:
    parameters = "\n".join(f"{name} = {table}" for name, table in case.parameters.items())
    keys = experiment.replace(", ", "\n")
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(
            f"[model]\n{case.model}\n[parameters]\n{parameters}\n[experiment]\nkind = 'sensitivity'\n{keys}"
        )
        for seed in SEEDS:
            command = [binary, "run", str(study), "--out", f"{folder}/{seed}", "--json", f"--set=seed={seed}"]
            yield json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def measure(binary: str, name: str, case: Case, experiment: str, most_error: float) -> bool:
    errors, hits, widths = [], [], []
    for summary in summaries(binary, case, experiment):
        found = [
            (own[key], own[f"{key}_ci"], exact)
            for key, values in case.exact.items()
            for own, exact in zip(summary["indices"]["y"].values(), values, strict=True)
        ]
        errors.append(max(abs(value - exact) for value, _, exact in found))
        if case.chance is not None:
            found.append((summary["chance"]["y"], summary["chance_ci"]["y"], case.chance))
        rounding = 1e-5 if case is BOREHOLE else 1e-7
        hits += [low - rounding <= exact <= high + rounding for _, (low, high), exact in found]
        widths.append(max(high - low for _, (low, high), _ in found))
    is_met = median(errors) <= most_error and sum(hits) >= LEAST_COVERAGE * len(hits)
    print(
        f"{name}, {experiment}: worst error {median(errors):.2g} (largest {max(errors):.2g}), "
        f"widest interval {median(widths):.2g}, {sum(hits)} of {len(hits)} intervals hold"
        + ("" if is_met else ": MISSED")
    )
    return is_met


def main(binary: str) -> int:
    cases = [
        ("Ishigami", ISHIGAMI, "method = 'chaos', samples = 100", 0.005),
        ("borehole", BOREHOLE, "method = 'chaos', samples = 200", 0.002),
        ("kinked", KINKED, "method = 'chaos', samples = 200", 0.1),
        ("stepped", STEPPED, "method = 'chaos', samples = 200", 0.2),
        ("Ishigami", ISHIGAMI, "method = 'sobol', precision = 0.05", 0.025),
        ("stochastic", STOCHASTIC, "method = 'sobol', samples = 512, repeats = 8", 0.15),
        ("stochastic", STOCHASTIC, "method = 'chaos', samples = 256, repeats = 8", 0.15),
        ("monotone", monotone(), "method = 'prcc', samples = 200", 0.15),
    ]
    outcomes = [measure(binary, *case) for case in cases]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
