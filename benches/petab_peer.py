"""PEtab problems from the folder in CONFORMANCE, and pyPESTO set up to be quick on them.

The peer has a compiled model, forward sensitivities with the Fisher matrix, and Sinodal's tolerances in
place of its own tighter ones. Its times leave out compiling, which is done once and kept.
"""

import csv
import logging
import os
from pathlib import Path
from typing import Any

import petab.v1 as petab
import pypesto.petab

CONFORMANCE = Path(os.environ.get("CONFORMANCE", "../shared/conformance")).resolve()
COMPILED_MODELS = Path("target/bench-models").resolve()


def problem_file(name: str) -> Path:
    return next(CONFORMANCE.glob(f"petab-*/{name}/{name}.yaml"))


def model_line(name: str) -> str:
    return f"model = {{ kind = 'petab', file = '{problem_file(name)}' }}\n"


def best_known(name: str) -> float:
    with (CONFORMANCE / "petab-large/best-known.tsv").open() as table:
        rows = csv.DictReader(table, delimiter="\t")
        return next(float(row["best_objective"]) for row in rows if row["problem"] == name)


def peer_problem(name: str) -> Any:
    logging.disable(logging.CRITICAL)
    tables = petab.Problem.from_yaml(str(problem_file(name)))
    if petab.measurement_table_has_timepoint_specific_mappings(tables.measurement_df, True, True):
        # AMICI needs an observable for each scaling.
        petab.flatten_timepoint_specific_output_overrides(tables)
    importer = pypesto.petab.PetabImporter(tables, output_folder=str(COMPILED_MODELS / name))
    problem = importer.create_problem()
    # With priors, the simulation is the first part of a sum.
    solver = getattr(problem.objective, "_objectives", [problem.objective])[0].amici_solver
    solver.set_relative_tolerance(1e-7)
    solver.set_absolute_tolerance(1e-12)
    solver.set_relative_tolerance_fsa(1e-5)
    solver.set_absolute_tolerance_fsa(1e-8)
    return problem
