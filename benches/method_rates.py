"""How much of a sweep's evaluation rate the methods keep, on the same Lotka-Volterra model.

An exact Jacobian solves the two states and a copy for each of four parameters, so it counts as five.
"""

import csv
from statistics import median

from harness import Bench
from workloads import LOTKA_VOLTERRA

SWEEP_POINTS = 400_000
# The starts, and the budget of each.
FITS = {"ga": (32, 10_000), "es": (32, 10_000), "anneal": (256, 2000), "lm": (10_000, 1000)}
JACOBIAN_COST = 5
ROUNDS = 5


def fit_rate(bench: Bench, method: str) -> float:
    starts, budget = FITS[method]
    experiment = f"kind = 'fit'\nmethod = '{method}'\nstarts = {starts}\nmax_evaluations = {budget}"
    timing = bench.run(LOTKA_VOLTERRA.study(experiment), "--threads", "1")
    evaluations: int = bench.summary()["evaluations"]
    if method == "lm":
        with (bench.out / "starts.csv").open() as table:
            # One at the start and one after each step. Those of refused last steps go uncounted.
            jacobians = sum(1 + int(row["iterations"]) for row in csv.DictReader(table))
        evaluations += (JACOBIAN_COST - 1) * jacobians
    return evaluations / timing.cpu_seconds


def measure(bench: Bench) -> None:
    rates: dict[str, list[float]] = {name: [] for name in ["sweep", *FITS]}
    for _ in range(ROUNDS):
        timing = bench.run(LOTKA_VOLTERRA.sweep(SWEEP_POINTS), "--threads", "1")
        rates["sweep"].append(SWEEP_POINTS / timing.cpu_seconds)
        for method in FITS:
            rates[method].append(fit_rate(bench, method))
    bench.show("sweep, evaluations per CPU second", median(rates["sweep"]))
    for method in FITS:
        bench.at_least(f"{method}, share of that", median(rates[method]) / median(rates["sweep"]), 0.7)
