"""The ODEs that the benchmarks sweep and fit."""

import math

import numpy as np
from ode_problem import OdeProblem, Parameter, State

LOTKA_VOLTERRA = OdeProblem(
    {"x": State(2, "a * x - b * x * y"), "y": State(1, "c * x * y - d * y")},
    dict.fromkeys("abcd", Parameter(1, 0.5, 1.5)),
    np.linspace(0, 10, 50),
)

ROBERTSON = OdeProblem(
    {
        "a": State(1, "k3 * b * c - k1 * a"),
        "b": State(0, "k1 * a - k3 * b * c - k2 * (b * b)"),
        "c": State(0, "k2 * (b * b)"),
    },
    {
        name: Parameter(value, value / 10**0.5, value * 10**0.5, "log")
        for name, value in {"k1": 0.04, "k2": 3e7, "k3": 1e4}.items()
    },
    np.concatenate([[0.0], np.logspace(-2, 4, 20)]),
    atol=1e-10,
)

# Each gene is repressed by the one before, so that every rate has a power and an exp.
GENES = 50
GENE_RING = OdeProblem(
    {
        f"x{own}": State(
            1 + 0.5 * math.sin(own), f"a / (1 + pow(x{(own - 1) % GENES}, n)) - d * x{own} + b * exp(-x{own})"
        )
        for own in range(GENES)
    },
    {
        "a": Parameter(2, 1, 3),
        "n": Parameter(2.2, 1.5, 3),
        "d": Parameter(1, 0.5, 1.5),
        "b": Parameter(0.3, 0.1, 0.5),
    },
    np.linspace(0, 10, 20),
)
