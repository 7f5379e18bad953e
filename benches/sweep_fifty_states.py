"""A sweep of a ring of 50 genes, each repressed by the one before, with a power and an exp in every rate."""

import heyoka
import numpy as np
from harness import Bench
from peers import Numbalsoda, by_heyoka
from sweeps import Array, Sweep, measure_sweep

GENES = 50
INITIAL = 1 + 0.5 * np.sin(np.arange(GENES))
RATE = "a / (1 + x{before}^n) - d * x{own} + b * exp(-x{own})"
STATES = "\n".join(
    f"x{own} = {{ initial = {INITIAL[own]}, rate = '{RATE.format(own=own, before=(own - 1) % GENES)}' }}"
    for own in range(GENES)
)
STUDY = f"""
[model]
kind = "ode"
[model.states]
{STATES}
[parameters]
a = {{ min = 1, max = 3 }}
n = {{ min = 1.5, max = 3 }}
d = {{ min = 0.5, max = 1.5 }}
b = {{ min = 0.1, max = 0.5 }}
[data]
truth = {{ a = 2, n = 2.2, d = 1, b = 0.3 }}
times = {{ from = 0, to = 10, count = 20 }}
[experiment]
kind = "sweep"
design = "random"
"""


def rates(_time: float, x: Array, slopes: Array, p: Array) -> None:
    for own in range(GENES):
        before = x[(own + GENES - 1) % GENES]
        slopes[own] = p[0] / (1 + before ** p[1]) - p[2] * x[own] + p[3] * np.exp(-x[own])


def measure(bench: Bench) -> None:
    times = np.linspace(0, 10, 20)
    compiled = Numbalsoda(rates, INITIAL, times, np.array([2, 2.2, 1, 0.3]))
    x = heyoka.make_vars(*(f"x{own}" for own in range(GENES)))
    a, n, d, b = (heyoka.par[index] for index in range(4))
    equations = [
        (x[own], a / (1 + x[own - 1] ** n) - d * x[own] + b * heyoka.exp(-x[own])) for own in range(GENES)
    ]
    peers = {
        f"heyoka {heyoka.__version__}": by_heyoka(equations, INITIAL, times, compiled.data, 1e-6),
        "numbalsoda DOP853": compiled.objectives("dop853", 1e-6, 1e-9),
    }
    exact = compiled.objectives("dop853", 1e-12, 1e-14)
    measure_sweep(bench, Sweep(STUDY, 20_000, 2000, peers, exact, 2000, tolerance=2e-5, target=1))
