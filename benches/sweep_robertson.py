"""A sweep of Robertson's stiff system, beside numbalsoda's LSODA."""

import numpy as np
from harness import Bench
from peers import Numbalsoda
from sweeps import Array, Sweep, measure_sweep

NOMINAL = {"k1": 0.04, "k2": 3e7, "k3": 1e4}
BOUNDS = "\n".join(
    f"{name} = {{ min = {value / 10**0.5}, max = {value * 10**0.5}, scale = 'log' }}"
    for name, value in NOMINAL.items()
)
STUDY = f"""
[model]
kind = "ode"
rtol = 1e-6
atol = 1e-10
[model.states]
a = {{ initial = 1, rate = "k3 * b * c - k1 * a" }}
b = {{ initial = 0, rate = "k1 * a - k3 * b * c - k2 * b^2" }}
c = {{ initial = 0, rate = "k2 * b^2" }}
[parameters]
{BOUNDS}
[data]
truth = {{ k1 = 0.04, k2 = 3e7, k3 = 1e4 }}
times = {{ from = 1e-2, to = 1e4, count = 20, scale = "log" }}
[experiment]
kind = "sweep"
design = "random"
"""


def rates(_time: float, state: Array, slopes: Array, k: Array) -> None:
    slopes[0] = k[2] * state[1] * state[2] - k[0] * state[0]
    slopes[2] = k[1] * state[1] * state[1]
    slopes[1] = -slopes[0] - slopes[2]


def measure(bench: Bench) -> None:
    times = np.concatenate([[0.0], np.logspace(-2, 4, 20)])
    compiled = Numbalsoda(rates, np.array([1.0, 0.0, 0.0]), times, np.array(list(NOMINAL.values())))
    peers = {"numbalsoda LSODA": compiled.objectives("lsoda", 1e-6, 1e-10)}
    exact = compiled.objectives("lsoda", 1e-12, 1e-16)
    measure_sweep(bench, Sweep(STUDY, 200_000, 10_000, peers, exact, 10_000, tolerance=2e-4, target=6))
