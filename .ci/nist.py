#!/usr/bin/env python3
"""Fits NIST's nonlinear regression problems through the binary, and counts correct digits."""

import argparse
import json
import math
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from studies import RunFailedError, summary_of

CERTIFIED_DIGITS = 11.0
VALUE_DIGITS = 6
ERROR_DIGITS = 3
# Its residuals, near 1e-13, are mostly the rounding of double precision.
ERRORS_OUT_OF_REACH = "Lanczos1"
TIME_LIMIT_SECONDS = 300


@dataclass(frozen=True)
class Parameter:
    name: str
    starts: tuple[float, float]
    value: float
    standard_error: float


@dataclass(frozen=True)
class Problem:
    name: str
    formula: str
    parameters: list[Parameter]
    columns: list[str]
    rows: list[list[float]]


@dataclass(frozen=True)
class Fit:
    value_digits: float
    error_digits: float
    remark: str


def read_problem(path: Path) -> Problem:
    text = path.read_text(encoding="ascii")
    model = re.search(r"^Model:.*?^ *(y|log\[y\]) *=(.*?)\+ *e *$", text, re.DOTALL | re.MULTILINE)
    data = re.search(r"^Data: +(y(?: +x\d?)+) *\n(.*)", text, re.DOTALL | re.MULTILINE)
    table = re.findall(r"^ *(b\d+) *= *(\S+) +(\S+) +(\S+) +(\S+)", text, re.MULTILINE)
    if not (model and data and table):
        sys.exit(f"{path} is not a NIST nonlinear regression file")
    formula = " ".join(model[2].split()).replace("[", "(").replace("]", ")")
    rows = [list(map(float, row.split())) for row in data[2].strip().splitlines()]
    if model[1] != "y":
        rows = [[math.log(response), *predictors] for response, *predictors in rows]
    parameters = [
        Parameter(name, (float(first), float(second)), float(value), float(error))
        for name, first, second, value, error in table
    ]
    return Problem(path.stem, formula.replace("arctan", "atan"), parameters, data[1].split(), rows)


def write_study(folder: Path, problem: Problem, start: int, method: str) -> None:
    rows = [",".join(problem.columns)]
    rows += [",".join(map(repr, row)) for row in problem.rows]
    (folder / "data.csv").write_text("\n".join(rows) + "\n")
    study = [
        '[model]\nkind = "formula"',
        f"[model.outputs]\ny = {json.dumps(problem.formula)}",
        "[parameters]",
        *(f"{p.name} = {{ start = {p.starts[start]!r} }}" for p in problem.parameters),
        '[data]\nfile = "data.csv"',
        f'[experiment]\nkind = "fit"\nmethod = {json.dumps(method)}',
    ]
    (folder / "study.toml").write_text("\n".join(study) + "\n")


def digits(found: float | None, certified: float) -> float:
    if found is None:
        return 0.0
    error = abs(found / certified - 1)
    return max(0.0, -math.log10(max(error, 10**-CERTIFIED_DIGITS)))


def fit(binary: Path, problem: Problem, start: int, method: str) -> Fit:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_study(folder, problem, start, method)
        try:
            summary = summary_of(binary, folder, TIME_LIMIT_SECONDS)
        except RunFailedError as failure:
            return Fit(0, 0, str(failure))
    values, errors = summary["best"]["parameters"], summary["standard_errors"]
    return Fit(
        min(digits(values[p.name], p.value) for p in problem.parameters),
        min(digits(errors[p.name], p.standard_error) for p in problem.parameters),
        f"{summary['best']['stop']} after {summary['evaluations']} evaluations",
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("nist_dir", type=Path, help="the folder of .dat files")
    parser.add_argument("--method", default="lm")
    parser.add_argument("--at-least", type=int, default=53, metavar="N")
    arguments = parser.parse_args()
    if not arguments.binary.is_file():
        parser.error(f"there is no binary at {arguments.binary}")
    problems = [read_problem(path) for path in sorted(arguments.nist_dir.glob("*.dat"))]
    if not problems:
        parser.error(f"there are no .dat files in {arguments.nist_dir}")

    passed = 0
    print("problem   start  values  errors")
    for problem in problems:
        for start in (0, 1):
            result = fit(arguments.binary.resolve(), problem, start, arguments.method)
            passes = result.value_digits >= VALUE_DIGITS and (
                result.error_digits >= ERROR_DIGITS or problem.name == ERRORS_OUT_OF_REACH
            )
            passed += passes
            print(
                f"{problem.name:9} {start + 1:5} {result.value_digits:7.1f} "
                f"{result.error_digits:7.1f}  {'ok  ' if passes else 'MISS'}  {result.remark}"
            )
    print(
        f"{passed} of {2 * len(problems)} fits have {VALUE_DIGITS} digits in every value and "
        f"{ERROR_DIGITS} in every standard error; {arguments.at_least} are required"
    )
    return 0 if passed >= arguments.at_least else 1


if __name__ == "__main__":
    sys.exit(main())
