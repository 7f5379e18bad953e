"""A sweep of Lotka-Volterra, beside heyoka's batch integrator and numbalsoda's DOP853."""

import heyoka
import numpy as np
from harness import Bench
from peers import Numbalsoda, by_heyoka
from sweeps import Array, Sweep, measure_sweep

STUDY = """
[model]
kind = "ode"
rtol = 1e-6
atol = 1e-9
[model.states]
x = { initial = 2, rate = "a * x - b * x * y" }
y = { initial = 1, rate = "c * x * y - d * y" }
[parameters]
a = { min = 0.5, max = 1.5 }
b = { min = 0.5, max = 1.5 }
c = { min = 0.5, max = 1.5 }
d = { min = 0.5, max = 1.5 }
[data]
truth = { a = 1, b = 1, c = 1, d = 1 }
times = { from = 0, to = 10, count = 50 }
[experiment]
kind = "sweep"
design = "random"
"""


def rates(_time: float, state: Array, slopes: Array, p: Array) -> None:
    slopes[0] = p[0] * state[0] - p[1] * state[0] * state[1]
    slopes[1] = p[2] * state[0] * state[1] - p[3] * state[1]


def measure(bench: Bench) -> None:
    initial, times = np.array([2.0, 1.0]), np.linspace(0, 10, 50)
    compiled = Numbalsoda(rates, initial, times, np.ones(4))
    x, y = heyoka.make_vars("x", "y")
    a, b, c, d = (heyoka.par[index] for index in range(4))
    equations = [(x, a * x - b * x * y), (y, c * x * y - d * y)]
    peers = {
        f"heyoka {heyoka.__version__}": by_heyoka(equations, initial, times, compiled.data, 1e-6),
        "numbalsoda DOP853": compiled.objectives("dop853", 1e-6, 1e-9),
    }
    exact = by_heyoka(equations, initial, times, compiled.data, 1e-15)
    measure_sweep(bench, Sweep(STUDY, 1_000_000, 100_000, peers, exact, 1_000_000, tolerance=2e-5, target=5))
