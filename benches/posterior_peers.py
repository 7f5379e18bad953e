"""Three posteriors, as emcee over numbalsoda and NumPyro over diffrax sample them, in the logarithms.

Each peer begins at the mode, and its compilation is not timed. Both favour it.
"""

import csv
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import arviz
import diffrax
import emcee
import jax
import numba
import numbalsoda
import numpy as np
import numpyro.infer.hmc
from ode_problem import Array

ATOL = 1e-8
WALKERS = 32
# emcee's warm-up is so many autocorrelation times.
EMCEE_WARM_UP = 10
NUTS_WARM_UP = 300
NUTS_DRAWS = 500
BOUND = math.log(1e5)


@dataclass
class Posterior:
    """Its functions are written in the names of `xp`, which is NumPy or JAX's."""

    source: str
    times: Array
    # A row for each time.
    data: Array
    mode: list[float]
    rtol: float
    is_stiff: bool = False
    # Whether it is flat between plus and minus BOUND.
    is_boxed: bool = False

    def functions(self, xp: Any) -> list[Any]:
        scope: dict[str, Any] = {"xp": xp}
        exec(self.source, scope)
        return [scope[name] for name in ("initial", "rates", "log_density")]


LOTKA_VOLTERRA = """
def initial(p):
    return p[4], p[5]
def rates(t, y, p):
    return (p[0] - p[2] * y[1]) * y[0], (p[3] * y[0] - p[1]) * y[1]
def log_density(p, y, data):
    logs = xp.log(p)
    prior = -2 * ((p[:2] - 1) ** 2).sum() - 200 * ((p[2:4] - 0.05) ** 2).sum() + logs[:4].sum()
    prior -= 0.5 * (((logs[4:6] - xp.log(10.0)) ** 2).sum() + ((logs[6:] + 1) ** 2).sum())
    return prior - 0.5 * ((xp.log(y / data) / p[6:]) ** 2).sum() - len(data) * logs[6:].sum()
"""
ONE_COMPARTMENT = """
def initial(p):
    return (0 * p[0],)
def rates(t, y, p):
    return (15 * p[0] * xp.exp(-p[0] * t) - p[2] / 2 * y[0] / (p[1] + y[0]),)
def log_density(p, y, data):
    prior = xp.log(p / (1 + p * p)).sum()
    return prior - 0.5 * ((xp.log(y[1:] / data) / p[3]) ** 2).sum() - len(data) * xp.log(p[3])
"""
BOEHM = """
def initial(p):
    zero = 0 * p[0]
    return 207.6 * 0.693 + zero, 207.6 * 0.307 + zero, zero, zero, zero, zero, zero, zero
def rates(t, y, p):
    binding, volumes = 1.25e-7 * xp.exp(-p[0] * t) * p[5], 1.4 / 0.45
    ab, aa, bb = binding * y[0] * y[1], binding * y[0] * y[0], binding * y[1] * y[1]
    in_ab, in_aa, in_bb = p[3] * y[2], p[4] * y[3], p[4] * y[4]
    out_ab, out_aa, out_bb = p[1] * y[5], p[2] * y[6], p[2] * y[7]
    return (
        (2 * out_aa + out_ab) / volumes - 2 * aa - ab, (2 * out_bb + out_ab) / volumes - 2 * bb - ab,
        ab - in_ab, aa - in_aa, bb - in_bb,
        volumes * in_ab - out_ab, volumes * in_aa - out_aa, volumes * in_bb - out_bb,
    )
def log_density(p, y, data):
    a, b = 0.107 * (y[:, 0] + 2 * y[:, 3]) + y[:, 2], 0.893 * (y[:, 1] + 2 * y[:, 4]) + y[:, 2]
    squares = ((100 * (y[:, 2] + 0.214 * y[:, 3]) / a - data[:, 0]) ** 2).sum() / p[6] ** 2
    squares += ((100 * (y[:, 2] + 1.786 * y[:, 4]) / b - data[:, 1]) ** 2).sum() / p[7] ** 2
    squares += ((100 * a / (a + b) - data[:, 2]) ** 2).sum() / p[8] ** 2
    return -0.5 * squares - len(data) * xp.log(p[6:]).sum()
"""


def posteriors(posteriordb: Path, boehm_measurements: Path) -> dict[str, Posterior]:
    lynx, drug = (
        np.loadtxt(posteriordb / f"{name}.csv", delimiter=",", skiprows=1)
        for name in ("lotka_volterra", "one_compartment")
    )
    with boehm_measurements.open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    times, measured = (np.array([float(row[key]) for row in rows]) for key in ("time", "measurement"))
    boehm_mode = [0.027, 3e-5, 0.0062, 0.0164, 1000, 15767, 3.85, 6.59, 3.15]
    return {
        "lotka_volterra": Posterior(
            LOTKA_VOLTERRA, lynx[:, 0], lynx[:, 1:], [0.55, 0.8, 0.028, 0.024, 34, 5.9, 0.24, 0.24], 1e-6
        ),
        "one_compartment": Posterior(
            ONE_COMPARTMENT, np.append(0, drug[:, 0]), drug[:, 1:], [0.76, 1, 0.9, 0.125], 1e-6
        ),
        "boehm": Posterior(BOEHM, np.unique(times), measured.reshape(3, -1).T, boehm_mode, 1e-7, True, True),
    }


@dataclass
class Sampled:
    """In CPU seconds."""

    warm_up: float
    seconds: float
    # By chain, draw and parameter.
    draws: Array

    def rate(self, wanted: float) -> float:
        """Effective draws for each second, in a run long enough for so many."""
        ess = min(float(arviz.ess(self.draws[:, :, index])) for index in range(self.draws.shape[2]))
        return wanted / (self.warm_up + self.seconds * wanted / ess)


def compiled_densities(posterior: Posterior, solver: str) -> Callable[[Array], Array]:
    initial, rates, log_density = (numba.njit(function) for function in posterior.functions(np))

    def fill(t: float, state: Any, slopes: Any, point: Any) -> None:
        for index, slope in enumerate(rates(t, state, point)):
            slopes[index] = slope

    function = numba.cfunc(numbalsoda.lsoda_sig)(fill)
    solve, address, rtol = getattr(numbalsoda, solver), function.address, posterior.rtol
    times, data = np.ascontiguousarray(posterior.times), np.ascontiguousarray(posterior.data)

    def loop(logs: Array) -> Array:
        found = np.full(len(logs), -np.inf)
        for index in range(len(logs)):
            if np.abs(logs[index]).max() < BOUND:
                point = np.exp(logs[index])
                states, is_solved = solve(address, np.array(initial(point)), times, point, rtol, ATOL)
                density = log_density(point, states, data)
                found[index] = density if is_solved and np.isfinite(density) else -np.inf
        return found

    compiled: Any = numba.njit(loop)
    compiled(np.log([posterior.mode]))
    return lambda logs: np.asarray(compiled(logs))


def by_emcee(posterior: Posterior, steps: int) -> list[Sampled]:
    """With the stretch move and with differential evolution, over numbalsoda's faster solver."""
    random = np.random.default_rng(0)
    first = np.log(posterior.mode) + 0.01 * random.normal(size=(WALKERS, len(posterior.mode)))

    def cost(densities: Callable[[Array], Array]) -> float:
        began = time.process_time()
        densities(np.tile(first, (20, 1)))
        return time.process_time() - began

    solvers = ["lsoda"] if posterior.is_stiff else ["lsoda", "dop853"]
    densities = min((compiled_densities(posterior, solver) for solver in solvers), key=cost)
    runs = []
    for move in (emcee.moves.StretchMove(), emcee.moves.DEMove()):
        sampler = emcee.EnsembleSampler(WALKERS, first.shape[1], densities, moves=move, vectorize=True)
        sampler.random_state = np.random.RandomState(0).get_state()
        began = time.process_time()
        sampler.run_mcmc(first, steps)
        each = (time.process_time() - began) / steps
        warm_up = min(int(EMCEE_WARM_UP * sampler.get_autocorr_time(tol=0).max()), steps // 2)
        draws = sampler.get_chain(discard=warm_up).swapaxes(0, 1)
        runs.append(Sampled(each * warm_up, each * (steps - warm_up), draws))
    return runs


def by_nuts(posterior: Posterior) -> Sampled:
    """With a dense metric and forward derivatives, which are the faster for so few parameters."""
    settings: Any = jax.config  # It has no annotations.
    settings.update("jax_enable_x64", True)
    initial, rates, log_density = posterior.functions(jax.numpy)

    def logs_at(place: Any) -> Any:
        return BOUND * jax.numpy.tanh(place) if posterior.is_boxed else place

    def potential(place: Any) -> Any:
        point = jax.numpy.exp(logs_at(place))
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(lambda t, state, point: jax.numpy.stack(rates(t, state, point))),
            diffrax.Kvaerno5() if posterior.is_stiff else diffrax.Tsit5(),
            0.0,
            posterior.times[-1],
            None,
            jax.numpy.stack(initial(point)),
            point,
            saveat=diffrax.SaveAt(ts=jax.numpy.asarray(posterior.times)),
            stepsize_controller=diffrax.PIDController(posterior.rtol, ATOL),
            adjoint=diffrax.ForwardMode(),
            throw=False,
        )
        stretch = 2 * jax.numpy.log(jax.numpy.cosh(place)).sum() if posterior.is_boxed else 0
        return stretch - log_density(point, solution.ys, posterior.data)

    begin, step = numpyro.infer.hmc.hmc(potential, algo="NUTS")
    logs = np.log(posterior.mode)
    state = begin(
        jax.numpy.asarray(np.arctanh(logs / BOUND) if posterior.is_boxed else logs),
        NUTS_WARM_UP,
        step_size=0.01,
        dense_mass=True,
        trajectory_length=None,
        forward_mode_differentiation=True,
        rng_key=jax.random.PRNGKey(0),
    )
    step = jax.jit(step)
    step(step(state)).z.block_until_ready()
    clocks, draws = [time.process_time()], []
    for _ in range(NUTS_WARM_UP + NUTS_DRAWS):
        state = step(state)
        draws.append(np.asarray(state.z))
        clocks.append(time.process_time())
    kept = np.asarray(logs_at(np.array(draws[NUTS_WARM_UP:])))[None]
    return Sampled(clocks[NUTS_WARM_UP] - clocks[0], clocks[-1] - clocks[NUTS_WARM_UP], kept)
