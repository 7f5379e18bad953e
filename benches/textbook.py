"""Textbook fits as a beginner states them: wide linear bounds, or a crude guess and no bounds.

The true values and the noise are drawn from a seed. The bounds and the guesses do not depend on them.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import integrate, special

Array = Any
FUNCTIONS = {"where": np.where, "max": np.maximum, "erf": special.erf} | {
    name: getattr(np, name) for name in ["exp", "log", "sin", "cos", "sqrt", "abs", "tanh"]
}
# As a share of the curve's standard deviation.
NOISE = (0.01, 0.1)


@dataclass(frozen=True)
class Unknown:
    """The truth is log-uniform between `least` and `most`."""

    least: float
    most: float
    bounds: tuple[float, float]
    guess: float = 1.0


@dataclass(frozen=True)
class Family:
    name: str
    curve: str
    """In terms of `x`, or of the states where there are any."""
    rows: Array
    unknowns: dict[str, Unknown]
    states: dict[str, tuple[float, str]] = field(default_factory=dict)

    def predict(self, values: Array) -> Array:
        scope = FUNCTIONS | dict(zip(self.unknowns, np.asarray(values, dtype=float), strict=True))
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if not self.states:
                return eval(as_python(self.curve), scope | {"x": self.rows})
            rates = ", ".join(rate for _, rate in self.states.values())
            slopes = eval(as_python(f"lambda {', '.join(self.states)}: [{rates}]"), scope)
            initial = [value for value, _ in self.states.values()]
            path, report = integrate.odeint(
                lambda state, _: slopes(*state), initial, self.rows, rtol=1e-9, mxstep=5000, full_output=True
            )
        if report["message"] != "Integration successful.":
            return np.full(len(self.rows), np.nan)
        return path[:, list(self.states).index(self.curve)]


def as_python(formula: str) -> str:
    return formula.replace("^", "**").replace("if(", "where(")


U, line, decades = Unknown, np.linspace, np.geomspace
HEIGHT = U(5, 200, (0, 1000))
LEVEL = U(1, 20, (0, 100))
PHASE = U(0.3, 3, (-3.2, 3.2), 0)
# fmt: off
FAMILIES = [
    Family("decay", "a*exp(-k*x) + c", line(0, 8000, 30),
           {"a": HEIGHT, "k": U(2e-4, 1e-3, (0, 1)), "c": LEVEL}),
    Family("half-life", "a*exp(-k*x)", line(0, 3e10, 20), {"a": HEIGHT, "k": U(5e-11, 3e-10, (0, 1))}),
    Family("oxygen-demand", "a*(1 - exp(-k*x))", line(10, 300, 12),
           {"a": HEIGHT, "k": U(0.005, 0.04, (0, 10))}),
    Family("two-exponentials", "a*exp(-k*x) + b*exp(-m*x)", line(0, 24, 49),
           {"a": U(40, 100, (0, 1000)), "k": U(0.8, 2, (0, 10)), "b": U(10, 40, (0, 1000)),
            "m": U(0.03, 0.15, (0, 10))}),
    Family("absorption", "a*(exp(-k*x) - exp(-m*x))", line(0.5, 24, 24),
           {"a": HEIGHT, "k": U(0.05, 0.2, (0, 10)), "m": U(0.7, 3, (0, 10))}),
    Family("michaelis-menten", "v*x/(k + x)", decades(1e-7, 1e-4, 12),
           {"v": U(1e-8, 1e-6, (0, 1)), "k": U(1e-6, 2e-5, (0, 1))}),
    Family("substrate-inhibition", "v*x/(k + x + x^2/i)", decades(0.1, 1000, 20),
           {"v": HEIGHT, "k": U(0.5, 5, (0, 1000)), "i": U(30, 300, (0, 10000))}),
    Family("hill", "lo + (hi - lo)/(1 + (e/x)^n)", decades(1e-10, 1e-5, 16),
           {"lo": LEVEL, "hi": U(60, 120, (0, 1000)), "e": U(3e-9, 3e-7, (0, 1)), "n": U(0.7, 3, (0, 10))}),
    Family("logistic", "k/(1 + exp(-r*(x - m)))", line(1900, 2020, 25),
           {"k": HEIGHT, "r": U(0.04, 0.2, (0, 10)), "m": U(1930, 1990, (0, 3000), 2000)}),
    Family("gompertz", "a*exp(-b*exp(-c*x))", line(0, 100, 26),
           {"a": HEIGHT, "b": U(3, 20, (0, 100)), "c": U(0.04, 0.15, (0, 10))}),
    Family("von-bertalanffy", "l*(1 - exp(-k*(x + s)))", line(1, 20, 20),
           {"l": HEIGHT, "k": U(0.1, 0.5, (0, 10)), "s": U(0.2, 2, (-10, 10), 0)}),
    Family("weibull", "a*(1 - exp(-(x/s)^n))", line(100, 5000, 25),
           {"a": HEIGHT, "s": U(800, 3000, (0, 1e6)), "n": U(1, 4, (0, 20))}),
    Family("arrhenius", "a*exp(-e/(8.314*x))", line(290, 360, 15),
           {"a": U(1e6, 1e9, (0, 1e12)), "e": U(3e4, 6e4, (0, 1e6))}),
    Family("power-law", "a*x^b + c", line(1, 500, 25),
           {"a": U(0.5, 5, (0, 100)), "b": U(0.5, 0.9, (-5, 5)), "c": LEVEL}),
    Family("gaussian", "a*exp(-((x - m)/w)^2) + c", line(400, 700, 121),
           {"a": HEIGHT, "m": U(450, 650, (0, 1000), 550), "w": U(5, 25, (0, 1000)), "c": LEVEL}),
    Family("two-gaussians", "a*exp(-((x - m)/w)^2) + b*exp(-((x - n)/v)^2)", line(0, 100, 101),
           {"a": U(20, 60, (0, 100)), "m": U(20, 40, (0, 100), 50), "w": U(3, 9, (0, 100), 10),
            "b": U(20, 60, (0, 100)), "n": U(55, 80, (0, 100), 50), "v": U(3, 9, (0, 100), 10)}),
    Family("lorentzian", "c - a/(1 + ((x - m)/w)^2)", line(2800, 2950, 151),
           {"c": U(90, 110, (0, 1000)), "a": LEVEL, "m": U(2830, 2920, (2800, 2950), 2875),
            "w": U(2, 8, (0, 100))}),
    Family("sine", "a*sin(w*x + p) + c", line(0, 30, 121),
           {"a": LEVEL, "w": U(0.6, 4, (0, 10)), "p": PHASE, "c": LEVEL}),
    Family("damped-cosine", "a*exp(-k*x)*cos(w*x + p)", line(0, 10, 151),
           {"a": LEVEL, "k": U(0.1, 0.5, (0, 10)), "w": U(3, 12, (0, 40), 5), "p": PHASE}),
    Family("seasons", "a*sin(6.283185307*x/t + p) + b*x + c", line(0, 120, 121),
           {"a": U(5, 20, (0, 100)), "t": U(8, 30, (2.5, 100), 10), "p": PHASE,
            "b": U(0.02, 0.2, (-10, 10)), "c": LEVEL}),
    Family("step", "if(x < m, lo, hi)", line(0, 199, 200),
           {"m": U(20, 180, (0, 200), 100), "lo": U(1, 4, (0, 100)), "hi": U(5, 20, (0, 100))}),
    Family("pulse", "c + if(x > m, a, 0)*if(x < n, 1, 0)", line(0, 99, 100),
           {"c": LEVEL, "a": LEVEL, "m": U(15, 40, (0, 100), 30), "n": U(50, 85, (0, 100), 70)}),
    Family("broken-stick", "c + a*x + b*max(x - m, 0)", line(0, 50, 51),
           {"c": LEVEL, "a": U(0.1, 1, (-10, 10)), "b": U(1, 5, (-10, 10)), "m": U(10, 40, (0, 100))}),
    Family("delayed-decay", "c + if(x > m, a*exp(-k*(x - m)), 0)", line(0, 99, 100),
           {"c": LEVEL, "a": HEIGHT, "k": U(0.03, 0.2, (0, 10)), "m": U(10, 60, (0, 100), 30)}),
    Family("diffusion", "a*(1 - erf(x/sqrt(14400*d)))", line(0, 2e-6, 25),
           {"a": HEIGHT, "d": U(1e-17, 1e-16, (0, 1))}),
    Family("epidemic", "I", line(0, 40, 21), {"b": U(3e-4, 7e-4, (0, 1)), "g": U(0.1, 0.3, (0, 1))},
           {"S": (1995, "-b*S*I"), "I": (5, "b*S*I - g*I")}),
    Family("city-epidemic", "I", line(0, 120, 31), {"b": U(3e-8, 7e-8, (0, 1)), "g": U(0.1, 0.2, (0, 1))},
           {"S": (1e7, "-b*S*I"), "I": (100, "b*S*I - g*I")}),
    Family("population", "N", line(0, 200, 21), {"r": U(0.03, 0.1, (0, 10)), "k": U(500, 5000, (0, 1e6))},
           {"N": (10, "r*N*(1 - N/k)")}),
    Family("reaction-chain", "B", line(0, 3600, 25), {"k": U(1e-3, 5e-3, (0, 1)), "m": U(2e-4, 8e-4, (0, 1))},
           {"A": (1, "-k*A"), "B": (0, "k*A - m*B")}),
    Family("spring", "X", line(0, 20, 101), {"k": U(2, 20, (0, 100)), "c": U(0.05, 0.5, (0, 10))},
           {"X": (1, "V"), "V": (0, "-k*X - c*V")}),
]
# fmt: on


@dataclass(frozen=True)
class Problem:
    family: Family
    has_bounds: bool
    truth: Array
    observed: Array

    def objective(self, values: Array) -> float:
        with np.errstate(all="ignore"):
            squares = float(np.sum((self.family.predict(values) - self.observed) ** 2))
        return squares if np.isfinite(squares) else np.inf

    def table(self) -> str:
        rows = zip(self.family.rows.tolist(), self.observed.tolist(), strict=True)
        return f"{'t' if self.family.states else 'x'},y\n" + "".join(f"{x!r},{y!r}\n" for x, y in rows)

    def study(self) -> str:
        family = self.family
        lines = [
            f"model.kind = '{'ode' if family.states else 'formula'}'",
            f"model.outputs.y = '{family.curve}'",
        ]
        for name, (initial, rate) in family.states.items():
            lines.append(f"model.states.{name} = {{ initial = {initial}, rate = '{rate}' }}")
        for name, unknown in family.unknowns.items():
            keys = (
                "min = {}, max = {}".format(*unknown.bounds)
                if self.has_bounds
                else f"start = {unknown.guess}"
            )
            lines.append(f"parameters.{name} = {{ {keys} }}")
        return "\n".join([*lines, "data.file = 'data.csv'", "experiment.kind = 'fit'\n"])


def draw(seed: int, repeats: int) -> Iterator[Problem]:
    """Each family so many times with bounds, and as often with a guess."""
    random = np.random.default_rng(seed)
    for family in FAMILIES:
        for has_bounds in [True, False] * repeats:
            ends = np.log([[unknown.least, unknown.most] for unknown in family.unknowns.values()])
            truth = np.exp(random.uniform(*ends.T))
            curve = family.predict(truth)
            noise = random.uniform(*NOISE) * np.std(curve) * random.standard_normal(len(curve))
            yield Problem(family, has_bounds, truth, curve + noise)
