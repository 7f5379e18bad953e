"""1,000 replicate fits of the Lotka-Volterra example, beside a SciPy loop of least_squares with odeint.

Both fit each noisy data set once, from the true values on a log scale. SciPy is given the data sets that
Sinodal drew, for the first replicates, and its time is scaled up.
"""

import csv
import subprocess
import time

import numpy as np
from harness import Bench
from numpy.typing import NDArray
from scipy.integrate import odeint
from scipy.optimize import least_squares

Array = NDArray[np.float64]

REPLICATES = 1000
PEER_REPLICATES = 50
TRUTH = {"prey0": 2.0, "predators0": 1.0, "a": 1.0, "b": 1.0, "c": 1.0, "d": 1.0}
TIMES = np.linspace(0, 10, 50)


def rates(state: Array, _time: float, a: float, b: float, c: float, d: float) -> list[float]:
    prey, predators = state
    return [a * prey - b * prey * predators, c * prey * predators - d * predators]


def peer_fit(observed: Array) -> float:
    sigma = np.sqrt(np.abs(observed))

    def residuals(decades: Array) -> Array:
        values = 10**decades
        model = odeint(rates, values[:2], TIMES, args=tuple(values[2:].tolist()))
        return np.asarray((model.T.ravel() - observed) / sigma)

    return float(2 * least_squares(residuals, np.log10(list(TRUTH.values())), method="lm").cost)


def measure(bench: Bench) -> None:
    subprocess.run([bench.binary, "init", "lotka-volterra", bench.folder], check=True, capture_output=True)
    study = (bench.folder / "study.toml").read_text().replace("starts = 32", "starts = 1")
    starts = [f"--set=parameters.{name}.start={value}" for name, value in TRUTH.items()]

    ours, theirs, peer_seconds = [], [], 0.0
    for seed in range(PEER_REPLICATES):
        bench.run(study, f"--set=seed={seed}", *starts)
        with (bench.out / "simulation.csv").open() as table:
            rows = sorted(csv.DictReader(table), key=lambda row: row["output"] != "prey")
        began = time.process_time()
        theirs.append(peer_fit(np.array([float(row["observed"]) for row in rows])))
        peer_seconds += time.process_time() - began
        ours.append(bench.summary()["best"]["objective"])
    peer_seconds *= REPLICATES / PEER_REPLICATES

    runs = [bench.run(study, f"--set=robustness.replicates={REPLICATES}", *starts) for _ in range(3)]
    seconds = min(run.cpu_seconds for run in runs)
    bench.show("SciPy, CPU seconds", peer_seconds)
    bench.show("Sinodal, CPU seconds", seconds)
    bench.at_most("Largest relative gap between the optima", max(abs(np.divide(ours, theirs) - 1)), 1e-4)
    bench.at_least("Share of replicates that succeed", bench.summary()["cells"][0]["success_rate"], 1)
    bench.at_least("Times faster than SciPy", peer_seconds / seconds, 50)
