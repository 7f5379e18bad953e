"""How much of a sweep's evaluation rate the methods keep, on the same Lotka-Volterra model.

An exact Jacobian solves the two states and a copy for each of four parameters, so it counts as five.
"""

import csv

from harness import Bench
from sweep_lotka_volterra import STUDY

FIT = STUDY[: STUDY.index('kind = "sweep"')] + 'kind = "fit"\n'
FITS = {"ga": (32, 10_000), "es": (32, 10_000), "anneal": (256, 2000), "lm": (10_000, 1000)}
JACOBIAN_COST = 5
ROUNDS = 3


def measure(bench: Bench) -> None:
    rates = dict.fromkeys(["sweep", *FITS], 0.0)
    for _ in range(ROUNDS):
        timing = bench.run(STUDY + "samples = 400000", "--threads", "1")
        rates["sweep"] = max(rates["sweep"], 400_000 / timing.cpu_seconds)
        for method, (starts, budget) in FITS.items():
            study = f"{FIT}method = '{method}'\nstarts = {starts}\nmax_evaluations = {budget}"
            timing = bench.run(study, "--threads", "1")
            evaluations = bench.summary()["evaluations"]
            if method == "lm":
                with (bench.out / "starts.csv").open() as table:
                    # One at the start and one after each step. Those of refused last steps go uncounted.
                    jacobians = sum(1 + int(row["iterations"]) for row in csv.DictReader(table))
                evaluations += (JACOBIAN_COST - 1) * jacobians
            rates[method] = max(rates[method], evaluations / timing.cpu_seconds)
    bench.show("sweep, evaluations per CPU second", rates["sweep"])
    for method in FITS:
        bench.at_least(f"{method}, share of that", rates[method] / rates["sweep"], 0.7)
