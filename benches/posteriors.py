"""Effective draws of the worst parameter for each CPU second, warm-up included, beside emcee and NUTS.

A peer's rate is for a run with as many effective draws as Sinodal's. It follows from the cost of its warm-up
and of its draws.
"""

import json
import os
import statistics
import sys
from pathlib import Path

from harness import Bench
from posterior_peers import by_emcee, by_nuts, posteriors

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / ".ci"))
from posteriordb import study  # noqa: E402

CONFORMANCE = Path(os.environ.get("CONFORMANCE", "../shared/conformance")).resolve()
BOEHM = CONFORMANCE / "petab-benchmark/Boehm_JProteomeRes2014"
TARGET = 20
EMCEE_STEPS = 5000
SEEDS = 5
# The default, and a run in which the warm-up counts for little.
DRAWS = [4000, 40_000]


def own_rate(bench: Bench, text: str, draws: int) -> tuple[float, float]:
    """The medians of the rate and of the effective size."""
    runs = []
    for seed in range(SEEDS):
        timing = bench.run(text, "--threads=1", f"--set=seed={seed}", f"--set=experiment.draws={draws}")
        ess = min(figures["ess"] for figures in bench.summary()["posterior"].values())
        runs.append((ess / timing.cpu_seconds, ess))
    return statistics.median(rate for rate, _ in runs), statistics.median(ess for _, ess in runs)


def measure(bench: Bench) -> None:
    # JAX's idle threads would add to its CPU time.
    os.sched_setaffinity(0, {max(cores := os.sched_getaffinity(0))})
    problem = json.dumps(str(next(BOEHM.glob("*.yaml"))))
    for name, posterior in posteriors(CONFORMANCE / "posteriordb", next(BOEHM.glob("measurement*"))).items():
        text = (
            f'model = {{ kind = "petab", file = {problem} }}\nexperiment.kind = "sample"'
            if name == "boehm"
            else study(name, CONFORMANCE / "posteriordb")
        )
        peers = dict(zip(["emcee, stretch", "emcee, DE"], by_emcee(posterior, EMCEE_STEPS), strict=True))
        peers["NumPyro"] = by_nuts(posterior)
        for draws in DRAWS:
            rate, ess = own_rate(bench, text, draws)
            bench.show(f"{name}, {draws} draws: effective draws a second", rate)
            rates = {peer: sampled.rate(ess) for peer, sampled in peers.items()}
            for peer, theirs in rates.items():
                bench.show(f"  {peer}", theirs)
            bench.at_least("  over the best peer", rate / max(rates.values()), TARGET)
    os.sched_setaffinity(0, cores)
