"""CPU time for each random start that reaches the best optimum, beside pyPESTO and the first release."""

import csv
import logging
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pypesto.optimize
from harness import Bench
from petab_peer import best_known, model_line, peer_problem
from scipy.stats import beta

# Each with the starts for Sinodal, and for its first release.
PROBLEMS = {
    "Boehm_JProteomeRes2014": (2000, 500),
    "Fiedler_BMCSystBiol2016": (500, 128),
    "Brannmark_JBC2010": (500, 96),
    "Schwen_PONE2014": (256, 24),
}
WITHIN = 0.1
PEER_SECONDS = 240
# With fewer hits, a rival is given the rate at the top of their 95% interval.
ENOUGH_HITS = 5
FIRST_RELEASE = "ac357bc"


@dataclass
class Tally:
    seconds: float
    starts: int
    hits: int

    def seconds_a_hit_at_best(self) -> float:
        if self.hits >= ENOUGH_HITS or self.hits == self.starts:
            return self.seconds / self.hits
        return self.seconds / (self.starts * float(beta.ppf(0.975, self.hits + 1, self.starts - self.hits)))


def first_release() -> Path:
    folder = Path("target/first-release").resolve()
    if not (folder / "sinodal").exists():
        source = folder / "source"
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=source, check=True)
        shutil.move(source / "target/release/sinodal", folder)
        shutil.rmtree(source)
    return folder / "sinodal"


def fit(bench: Bench, name: str, starts: int) -> Tally:
    study = model_line(name) + f"experiment = {{ kind = 'fit', method = 'lm', starts = {starts + 1} }}"
    seconds = bench.run(study, "--threads=1").cpu_seconds
    with (bench.out / "results.csv").open() as table:
        # The first start is at the published values.
        objectives = [float(row["objective"] or "inf") for row in csv.DictReader(table)][1:]
    return Tally(seconds, starts, sum(objective < best_known(name) + WITHIN for objective in objectives))


def peer_fit(name: str) -> Tally:
    problem, tally = peer_problem(name), Tally(0, 0, 0)
    optimizer = pypesto.optimize.FidesOptimizer(verbose=logging.ERROR, options={"maxtime": PEER_SECONDS})
    np.random.seed(0)
    while tally.seconds < PEER_SECONDS:
        began = time.process_time()
        result = pypesto.optimize.minimize(problem, optimizer, 1, progress_bar=False)
        tally.seconds += time.process_time() - began
        tally.starts += 1
        tally.hits += bool(result.optimize_result.fval[0] < best_known(name) + WITHIN)
    return tally


def measure(bench: Bench) -> None:
    earlier = Bench(first_release(), bench.folder)
    ratios: dict[str, list[float]] = {"pyPESTO": [], "The first release": []}
    for name, (starts, earlier_starts) in PROBLEMS.items():
        ours = fit(bench, name, starts)
        seconds = ours.seconds / max(ours.hits, 1e-9)
        bench.show(f"{name}: {ours.hits} hits in {starts}, seconds a hit", seconds)
        for rival, tally in zip(ratios, (peer_fit(name), fit(earlier, name, earlier_starts)), strict=True):
            label = f"  {rival}: {tally.hits} in {tally.starts}, in {tally.seconds:.0f} s; a hit"
            bench.show(label, tally.seconds_a_hit_at_best())
            ratios[rival].append(tally.seconds_a_hit_at_best() / seconds)
    for (rival, found), target in zip(ratios.items(), (100, 3), strict=True):
        bench.show(f"{rival} over Sinodal, at the least", min(found))
        bench.at_least("  geometric mean", geometric_mean(found), target)
