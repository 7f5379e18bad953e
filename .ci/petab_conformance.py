#!/usr/bin/env python3
"""Holds the binary to the PEtab test suite, to published log-likelihoods and to Boehm's optimum."""

import argparse
import csv
import json
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SUITE_CASES = {"v1": 20, "v2": 31}
PUBLISHED_PROBLEMS = 10
# Absolute and relative, as AMICI tests them.
PUBLISHED_TOLERANCE = 1e-3
BOEHM = "Boehm_JProteomeRes2014"
BOEHM_OPTIMUM = 138.222
PERELSON = "Perelson_Science1996"
# Its simulation table is not at the nominal values. The model's closed form gives it at these, to 2e-8.
PERELSON_TABLE_AT = {"c": 1.86392495, "delta": 0.65789413}
LIU = "Liu_IFACPapersOnLine2025"
BEER = "Beer_MolBioSystems2014"
SIMULATE = ("--set", "experiment.kind=simulate")
TIME_LIMIT_SECONDS = 300

# What was compared, how far off it was, and how far off it may be.
Comparison = tuple[str, float, float]
Rows = list[dict[str, str]]


def read_table(path: Path, delimiter: str = "\t") -> Rows:
    with path.open(newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def launch(binary: Path, problem: Path, *flags: str) -> tuple[subprocess.CompletedProcess[str], Rows]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "out"
        command = [str(binary), "run", str(problem), "--out", str(out), "--json", *flags]
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=TIME_LIMIT_SECONDS, check=False
        )
        return done, read_table(out / "simulation.csv", ",") if done.returncode == 0 else []


def run(binary: Path, problem: Path, *flags: str) -> tuple[dict[str, Any], Rows]:
    done, rows = launch(binary, problem, *flags)
    if done.returncode != 0:
        sys.exit(f"{problem} ended with {done.returncode}:\n{done.stderr}")
    return json.loads(done.stdout), rows


def mean_distance(found: Rows, expected: Rows) -> float:
    ours = sorted((row["output"], row["condition"], float(row["time"]), float(row["model"])) for row in found)
    condition = "experimentId" if "experimentId" in expected[0] else "simulationConditionId"
    theirs = sorted(
        (row["observableId"], row[condition], float(row["time"]), float(row["simulation"]))
        for row in expected
    )
    if [row[:3] for row in ours] != [row[:3] for row in theirs]:
        return math.inf
    return sum(abs(one[3] - other[3]) for one, other in zip(ours, theirs, strict=True)) / len(ours)


def suite(binary: Path, folder: Path) -> Iterator[Comparison]:
    for version, count in SUITE_CASES.items():
        cases = sorted((folder / version).iterdir())
        yield f"{version} cases missing", count - len(cases), 0
        for case in cases:
            for what, error, allowed in suite_case(binary, case):
                yield f"{version} case {case.name} {what}", error, allowed


def suite_case(binary: Path, case: Path) -> Iterator[Comparison]:
    lines = (case / f"_{case.name}_solution.yaml").read_text().splitlines()
    pairs = (line.split(": ") for line in lines if ": " in line)
    solution = {key: float(value) for key, value in pairs if value != "null"}
    summary, rows = run(binary, case / f"_{case.name}.yaml", *SIMULATE)
    chi2 = sum(float(row["residual"]) ** 2 for row in rows)
    yield "llh", summary["log_likelihood"] - solution["llh"], solution["tol_llh"]
    yield "chi2", chi2 - solution["chi2"], solution["tol_chi2"]
    yield (
        "simulations",
        mean_distance(rows, read_table(case / "_simulations.tsv")),
        solution["tol_simulations"],
    )
    if priors := [value for key, value in solution.items() if key.startswith(" ")]:
        log_prior = -summary["objective"] - summary["log_likelihood"]
        yield "log prior", log_prior - sum(priors), len(priors) * solution["tol_log_prior"]
        error = -summary["objective"] - solution["unnorm_log_posterior"]
        yield "log posterior", error, solution["tol_unnorm_log_posterior"]


def published(binary: Path, folder: Path) -> Iterator[Comparison]:
    references = read_table(folder / "reference.tsv")
    yield "published problems missing", PUBLISHED_PROBLEMS - len(references), 0
    for reference in references:
        name, expected = reference["problem"], float(reference["llh"])
        summary, _ = run(binary, folder / name / f"{name}.yaml", *SIMULATE)
        yield f"{name} llh", summary["log_likelihood"] - expected, PUBLISHED_TOLERANCE * (1 + abs(expected))


def perelson(binary: Path, folder: Path) -> Iterator[Comparison]:
    """Its nominal sigma is so large that the likelihood hardly depends on the model."""
    point = [f"--set=parameters.{name}.start={value}" for name, value in PERELSON_TABLE_AT.items()]
    _, rows = run(binary, folder / f"{PERELSON}.yaml", *SIMULATE, *point)
    table = read_table(folder / f"simulatedData_{PERELSON}.tsv")
    least = min(float(row["simulation"]) for row in table)
    yield "Perelson's simulations", mean_distance(rows, table), PUBLISHED_TOLERANCE * least


def liu(binary: Path, folder: Path) -> Iterator[Comparison]:
    """It has an event whose trigger reads a state."""
    _, rows = run(binary, folder / f"{LIU}.yaml", *SIMULATE)
    table = read_table(folder / f"simulatedData_{LIU}.tsv")
    least = min(float(row["simulation"]) for row in table)
    yield "Liu's simulations", mean_distance(rows, table), PUBLISHED_TOLERANCE * least


def beer(binary: Path, folder: Path) -> Iterator[Comparison]:
    """Its MathML is not quite valid."""
    _, rows = run(binary, folder / f"{BEER}.yaml", *SIMULATE)
    yield (
        "Beer's measurements missing",
        len(read_table(folder / f"measurementData_{BEER}.tsv")) - len(rows),
        0,
    )


def boehm(binary: Path, folder: Path) -> Iterator[Comparison]:
    summary, _ = run(binary, folder / f"{BOEHM}.yaml")
    yield "Boehm's fit", summary["best"]["objective"] - BOEHM_OPTIMUM, 5e-4
    # The nominal values are the optimum, so only a fit without them shows that it can be found.
    with tempfile.TemporaryDirectory() as scratch:
        for file in folder.iterdir():
            shutil.copyfile(file, Path(scratch) / file.name)
        table = Path(scratch) / f"parameters_{BOEHM}.tsv"
        rows = [row | {"nominalValue": ""} if row["estimate"] == "1" else row for row in read_table(table)]
        table.write_text("\n".join("\t".join(cells) for cells in [rows[0], *(row.values() for row in rows)]))
        summary, _ = run(binary, Path(scratch) / f"{BOEHM}.yaml")
        yield "Boehm's fit without nominal values", summary["best"]["objective"] - BOEHM_OPTIMUM, 5e-4


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("conformance", type=Path)
    arguments = parser.parse_args()
    binary, benchmark = arguments.binary, arguments.conformance / "petab-benchmark"
    large, misses = arguments.conformance / "petab-large", 0
    for comparisons in (
        suite(binary, arguments.conformance / "petab-suite"),
        published(binary, benchmark),
        perelson(binary, benchmark / PERELSON),
        liu(binary, large / LIU),
        beer(binary, large / BEER),
        boehm(binary, benchmark / BOEHM),
    ):
        for what, error, allowed in comparisons:
            is_met = abs(error) <= allowed
            misses += not is_met
            print(
                f"{what:40} off by {error:9.1e} of {allowed:7.1e}  {'ok' if is_met else 'MISSED'}", flush=True
            )
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
