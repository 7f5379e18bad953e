"""Simulation-based calibration (Talts and others, 2018).

SciPy draws parameters from the priors, and data from them. If the posterior is right, the rank of each true
value among its draws is uniform, and so is that of the true log likelihood. A posterior with a wrong sigma
must fail the same test.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, stats

DRAWS = 400
# Of so few draws, each from its own chain or far apart, all are nearly independent.
RANKED = 39
BINS = 10
# For each of some ten tests, so that a sound sampler passes them all 99 times in 100.
LEAST_P = 0.001


@dataclass
class Case:
    study: str
    priors: dict[str, Any]
    times: Any
    # The distribution of the data, given the times and the parameters.
    data: Callable[..., Any]


def epidemic(times: Any, R0: float, gamma: float, first: float, sigma: float) -> Any:
    def rates(state: Any, _time: float) -> list[float]:
        infections = R0 * gamma * state[0] * state[1] / 1000
        return [-infections, infections - gamma * state[1]]

    ill = integrate.odeint(rates, [1000, first], np.append(0, times), rtol=1e-10, atol=1e-12)[1:, 1]
    return stats.lognorm(sigma, scale=ill)


def saturation(times: Any, top: float, half: float, background: float, k: float) -> Any:
    return stats.nbinom(k, k / (k + background + top * times / (half + times)))


CASES = {
    "an ODE": Case(
        """model.kind = "ode"
model.states.S = { initial = 1000, rate = "-R0 * gamma * S * y / 1000" }
model.states.y = { initial = "first", rate = "R0 * gamma * S * y / 1000 - gamma * y" }
parameters.R0 = { min = 1.2, max = 4 }
parameters.gamma.prior = { distribution = "beta", alpha = 6, beta = 14 }
parameters.first.prior = { distribution = "log-normal", median = 3, gsd = 2 }
parameters.sigma = { min = 0.02, prior = { distribution = "normal", mean = 0, sd = 0.4 } }
objective = { likelihood = "log-normal", sigma = "sigma" }
""",
        {
            "R0": stats.uniform(1.2, 2.8),
            "gamma": stats.beta(6, 14),
            "first": stats.lognorm(np.log(2), scale=3),
            "sigma": stats.truncnorm(0.05, np.inf, scale=0.4),
        },
        np.arange(2.0, 21, 2),
        epidemic,
    ),
    "a count model": Case(
        """model.kind = "formula"
model.outputs.y = "background + top * t / (half + t)"
parameters.top.prior = { distribution = "gamma", shape = 2, rate = 0.05 }
parameters.half = { min = 0.1, max = 100, scale = "log" }
parameters.background.prior = { distribution = "exponential", rate = 0.5 }
parameters.k = { min = 0.5, prior = { distribution = "cauchy", scale = 5 } }
objective = { likelihood = "negative-binomial", dispersion = "k" }
""",
        {
            "top": stats.gamma(2, scale=20),
            "half": stats.loguniform(0.1, 100),
            "background": stats.expon(scale=2),
            "k": stats.truncate(stats.make_distribution(stats.cauchy)() * 5, 0.5),
        },
        np.arange(12.0),
        saturation,
    ),
}


def ranks(sinodal: str, case: Case, trial: int) -> dict[str, int]:
    random = np.random.default_rng(trial)
    # SciPy's newer distributions call the quantile function by another name.
    quantiles = {name: getattr(prior, "ppf", None) or prior.icdf for name, prior in case.priors.items()}
    truth = {name: float(quantile(random.uniform())) for name, quantile in quantiles.items()}
    noise = case.data(case.times, **truth)
    values = noise.rvs(random_state=random)
    truth["log_likelihood"] = float((getattr(noise, "logpmf", None) or noise.logpdf)(values).sum())
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows = "".join(f"{time},{value}\n" for time, value in zip(case.times, values, strict=True))
        (folder / "data.csv").write_text("t,y\n" + rows)
        experiment = f'experiment = {{ kind = "sample", draws = {DRAWS} }}'
        (folder / "study.toml").write_text(
            f'seed = {trial}\n{case.study}data.file = "data.csv"\n{experiment}'
        )
        command = [sinodal, "run", "study.toml", "--out", "out", "--threads", "1"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        with (folder / "out/results.csv").open(newline="") as file:
            draws = list(csv.DictReader(file))[:: DRAWS // RANKED][:RANKED]
    return {name: sum(float(draw[name]) < value for draw in draws) for name, value in truth.items()}


def p_values(sinodal: str, case: Case, trials: int) -> dict[str, float]:
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda trial: ranks(sinodal, case, trial), range(trials)))
    bins = {name: [own[name] * BINS // (RANKED + 1) for own in found] for name in found[0]}
    return {name: stats.chisquare(np.bincount(own, minlength=BINS)).pvalue for name, own in bins.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sinodal", type=Path)
    parser.add_argument("--trials", type=int, default=100)
    arguments = parser.parse_args()
    sinodal, has_passed = str(arguments.sinodal.resolve()), True
    for name, case in CASES.items():
        found = p_values(sinodal, case, arguments.trials)
        print(f"{name}: " + ", ".join(f"{key} p = {value:.3f}" for key, value in found.items()), flush=True)
        has_passed &= min(found.values()) >= LEAST_P
    sound = CASES["an ODE"]
    wrong = replace(sound, study=sound.study.replace('sigma = "sigma"', 'sigma = "sigma / 2"'))
    least = min(p_values(sinodal, wrong, 30).values())
    print(f"with half the sigma, which must fail: p = {least:.2g}")
    return 0 if has_passed and least < LEAST_P else 1


if __name__ == "__main__":
    sys.exit(main())
