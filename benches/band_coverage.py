"""How often the 95% bands of a forecast, and the intervals of a derived quantity, hold the truth.

NumPy draws the data about curves that owe nothing to Sinodal.
"""

import csv
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from harness import Bench
from ode_problem import Array
from scipy.integrate import odeint

TRIALS = 1000
LEAST_COVERAGE = 0.90
TRIALS_IN_A_GROUP = 30


@dataclass
class Case:
    # All of the study but its data and its experiment. Its output is `y`, and it derives `wanted`.
    study: str
    times: list[float]
    # One time among the data, and one after them.
    forecast: list[float]
    curve: Callable[[Array], Array]
    draw: Callable[[np.random.Generator, Array], Array]
    wanted: float
    # What a drawn value is divided by, to be on the curve's scale.
    unit: int = 1


def doses(times: Array) -> Array:
    since = np.maximum(times[:, None] - 12 * np.arange(4), 0)
    return np.asarray(100 / 20 / 0.9 * (np.exp(-0.1 * since) - np.exp(-since)).sum(axis=1))


def ill(times: Array) -> Array:
    def rates(state: Array, _time: float) -> list[float]:
        infections = 0.9 * state[0] * state[1] / 1000
        return [-infections, infections - 0.3 * state[1]]

    return np.asarray(odeint(rates, [998, 2], np.concatenate([[0], times]), rtol=1e-10, atol=1e-12)[1:, 1])


GROWTH = """model.kind = 'ode'
model.states.y = { initial = 'y0', rate = 'r * y * (1 - y / K)' }
model.derived.wanted = 'r * K / 4'
parameters = { y0 = { start = 1 }, r = { start = 0.6 }, K = { start = 10 } }"""
DOSES = """model.kind = 'ode'
model.states.gut = { initial = 0, rate = '-ka * gut' }
model.states.y = { initial = 0, rate = 'ka * gut / V - ke * y' }
model.events = [{ at = { every = 12, count = 4 }, set = { gut = 'gut + 100' } }]
model.derived.wanted = 'peak(y)'
parameters = { ka = { start = 1 }, ke = { start = 0.1 }, V = { start = 20 } }
objective.likelihood = 'log-normal'"""
EPIDEMIC = """model.kind = 'ode'
model.states.S = { initial = 998, rate = '-beta * S * y / 1000' }
model.states.y = { initial = 2, rate = 'beta * S * y / 1000 - gamma * y' }
model.derived.wanted = 'beta / gamma'
parameters.beta = { start = 0.9 }
parameters.gamma = { start = 0.3 }
"""
DISPERSED = """parameters.k = { start = 10, min = 0.1, max = 1e5, scale = 'log' }
objective = { likelihood = 'negative-binomial', dispersion = 'k' }"""
RESPONSE = f"""model.kind = 'formula'
model.outputs.y = '1 / (1 + exp(a - b * t))'
model.derived.wanted = 'a / b'
parameters = {{ a = {{ start = 3 }}, b = {{ start = 0.7 }} }}
objective = {{ likelihood = 'binomial', trials = {TRIALS_IN_A_GROUP} }}"""
DAYS: list[float] = list(range(1, 21))

CASES = {
    "Logistic growth, least squares": Case(
        GROWTH,
        DAYS[:10],
        [4.5, 14],
        lambda times: 10 / (1 + 9 * np.exp(-0.6 * times)),
        lambda random, mean: random.normal(mean, 0.3),
        1.5,
    ),
    "Four doses, log-normal": Case(
        DOSES,
        [0.5, 1, 2, 4, 8, 11, 23, 35, 37, 38, 42, 48],
        [27, 60],
        doses,
        lambda random, mean: mean * random.lognormal(0, 0.15, len(mean)),
        float(doses(np.linspace(36, 48, 100_001)).max()),
    ),
    "An epidemic, Poisson": Case(
        EPIDEMIC + "objective.likelihood = 'poisson'",
        DAYS,
        [10.5, 27],
        ill,
        lambda random, mean: np.asarray(random.poisson(mean), dtype=np.float64),
        3,
    ),
    "An epidemic, negative binomial": Case(
        EPIDEMIC + DISPERSED,
        DAYS,
        [10.5, 27],
        ill,
        lambda random, mean: np.asarray(random.negative_binomial(10, 10 / (10 + mean)), dtype=np.float64),
        3,
    ),
    "Dose and response, binomial": Case(
        RESPONSE,
        DAYS[:7],
        [3.5, 8],
        lambda times: 1 / (1 + np.exp(3 - 0.7 * times)),
        lambda random, mean: np.asarray(random.binomial(TRIALS_IN_A_GROUP, mean), dtype=np.float64),
        3 / 0.7,
        TRIALS_IN_A_GROUP,
    ),
}


def trial(bench: Bench, case: Case, random: np.random.Generator) -> dict[str, bool]:
    """An end that is withheld counts as a miss."""
    data = zip(case.times, case.draw(random, case.curve(np.array(case.times))), strict=True)
    (bench.folder / "data.csv").write_text("t,y\n" + "".join(f"{time},{value}\n" for time, value in data))
    experiment = f"kind = 'fit', method = 'lm', uncertainty = 'profile', times = {case.forecast}"
    bench.run(f"{case.study}\ndata.file = 'data.csv'\nexperiment = {{ {experiment} }}", "--threads=1")
    with (bench.out / "prediction.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["output"] == "y"]
    truths = case.curve(np.array(case.forecast))
    news, held = case.draw(random, truths) / case.unit, {}
    for place, row, truth, new in zip(["among", "after"], rows, truths, news, strict=True):
        low, high, new_low, new_high = (
            float(row[end] or "nan") for end in ["low", "high", "new_low", "new_high"]
        )
        held[f"the curve, {place} the data"] = bool(low <= truth <= high)
        held[f"a new measurement, {place} the data"] = bool(new_low <= new <= new_high)
    for method, ends in bench.summary()["derived"]["wanted"]["intervals"].items():
        held[f"the derived quantity, by {method}"] = None not in ends and ends[0] <= case.wanted <= ends[1]
    return held


def measure(bench: Bench) -> None:
    for seed, (name, case) in enumerate(CASES.items()):
        random = np.random.default_rng(seed)
        trials = [trial(bench, case, random) for _ in range(TRIALS)]
        bench.show(f"{name}: measurements", len(case.times))
        for what in trials[0]:
            bench.at_least(f"  {what}", sum(each[what] for each in trials) / TRIALS, LEAST_COVERAGE)
