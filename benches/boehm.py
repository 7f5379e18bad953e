"""CPU time for each start that reaches the optimum of the Boehm PEtab problem, beside pyPESTO with Fides.

The problem comes from the folder in CONFORMANCE. The peer's time leaves out compiling its model.
"""

import csv
import logging
import os
import time
from pathlib import Path

import numpy as np
import pypesto.optimize
import pypesto.petab
from harness import Bench

HIT = 138.322
STARTS = 1000
PEER_STARTS = 100
CONFORMANCE = Path(os.environ.get("CONFORMANCE", "../shared/conformance")).resolve()
PROBLEM = CONFORMANCE / "petab-benchmark/Boehm_JProteomeRes2014/Boehm_JProteomeRes2014.yaml"


def peer(folder: Path) -> tuple[float, int]:
    logging.disable(logging.CRITICAL)
    np.random.seed(0)
    problem = pypesto.petab.PetabImporter.from_yaml(str(PROBLEM), output_folder=str(folder)).create_problem()
    optimizer = pypesto.optimize.FidesOptimizer(verbose=logging.ERROR)
    began = time.process_time()
    result = pypesto.optimize.minimize(problem, optimizer, PEER_STARTS, progress_bar=False)
    return time.process_time() - began, sum(value < HIT for value in result.optimize_result.fval)


def measure(bench: Bench) -> None:
    study = f"model = {{ kind = 'petab', file = '{PROBLEM}' }}\n"
    timing = bench.run(study + f"experiment = {{ kind = 'fit', method = 'lm', starts = {STARTS} }}")
    with (bench.out / "results.csv").open() as table:
        hits = sum(row["status"] == "ok" and float(row["objective"]) < HIT for row in csv.DictReader(table))
    bench.show(f"Sinodal, CPU seconds for {STARTS} starts", timing.cpu_seconds)
    bench.show("Sinodal, hits", hits)
    peer_seconds, peer_hits = peer(bench.folder / "peer_model")
    bench.show(f"pyPESTO, CPU seconds for {PEER_STARTS} starts", peer_seconds)
    bench.show("pyPESTO, hits", peer_hits)
    # A peer without a hit is given one.
    ratio = peer_seconds / max(peer_hits, 1) * hits / timing.cpu_seconds
    bench.at_least("pyPESTO's time for a hit, over Sinodal's", ratio, 10)
