"""Other ODE solvers as objectives. Each is compiled here, so that no timing includes that."""

import math
from collections.abc import Callable
from typing import Any

import diffrax
import heyoka
import jax
import libsbml
import numba
import numbalsoda
import numpy as np
import pydiffsol
import roadrunner
from ode_problem import Array, Objectives, OdeProblem
from scipy.integrate import odeint

# The number of points in a call is a multiple of this, and so of heyoka's batch.
BATCH = 256
HEYOKA_BATCH = 8
MOST_STEPS = 1_000_000


def python_rates(problem: OdeProblem, exp: Any) -> Callable[[Any, Any], Any]:
    """From the states and the parameters to a tuple of rates."""
    lines = [f"{name} = state[{index}]" for index, name in enumerate(problem.states)]
    lines += [f"{name} = point[{index}]" for index, name in enumerate(problem.parameters)]
    lines.append(f"return {', '.join(state.rate for state in problem.states.values())}")
    scope: dict[str, Any] = {"exp": exp}
    exec("\n    ".join(["def rates(state, point):", *lines]), scope)
    rates: Callable[[Any, Any], Any] = scope["rates"]
    return rates


def one_by_one(solve: Callable[[Array], Array], data: Array) -> Objectives:
    def objective(point: Array) -> float:
        misses = (solve(point) - data).ravel()
        return float(misses @ misses)

    return lambda points: np.array([objective(point) for point in np.ascontiguousarray(points)])


def as_sbml(problem: OdeProblem) -> Any:
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for name, value in zip(
        [*problem.parameters, *problem.states], [*problem.nominal, *problem.initial], strict=True
    ):
        variable = model.createParameter()
        variable.setId(name)
        variable.setValue(value)
        variable.setConstant(name in problem.parameters)
    for name, state in problem.states.items():
        rule = model.createRateRule()
        rule.setVariable(name)
        rule.setMath(libsbml.parseL3Formula(state.rate))
    return document


def roadrunner_solver(problem: OdeProblem, document: Any, is_stiff: bool) -> Callable[[Array], Array]:
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = problem.rtol, problem.atol
    runner.integrator.stiff = is_stiff
    runner.timeCourseSelections = list(problem.states)

    def solve(point: Array) -> Array:
        # Also what an event has set.
        runner.resetAll()
        for name, value in zip(problem.parameters, point, strict=True):
            runner[name] = value
        return np.asarray(runner.simulate(times=problem.times))

    return solve


class Peers:
    def __init__(self, problem: OdeProblem) -> None:
        self.problem = problem
        rates = numba.njit(python_rates(problem, math.exp), inline="always")

        def fill(_time: float, state: Array, slopes: Array, point: Array) -> None:
            for index, slope in enumerate(rates(state, point)):
                slopes[index] = slope

        self.compiled_rates = numba.cfunc(numbalsoda.lsoda_sig)(fill)
        # A row for each time.
        self.data: Array = numbalsoda.lsoda(
            self.compiled_rates.address,
            problem.initial,
            problem.times,
            problem.nominal,
            1e-12,
            1e-16,
            MOST_STEPS,
        )[0]

    def numbalsoda(self, method: str, tolerances: tuple[float, float] | None = None) -> Objectives:
        solve, address = getattr(numbalsoda, method), self.compiled_rates.address
        initial, times, data = self.problem.initial, self.problem.times, self.data
        rtol, atol = tolerances or (self.problem.rtol, self.problem.atol)

        def loop(points: Array) -> Array:
            found = np.empty(len(points))
            for index in range(len(points)):
                point = points[index].copy()
                states = solve(address, initial.copy(), times, point, rtol, atol, MOST_STEPS)[0]
                found[index] = np.sum((states - data) ** 2)
            return found

        compiled: Any = numba.njit(loop)
        compiled(self.problem.nominal[None, :])
        return lambda points: np.asarray(compiled(np.ascontiguousarray(points)))

    def heyoka(self, tolerance: float | None = None) -> Objectives:
        problem = self.problem
        states = heyoka.make_vars(*problem.states)
        rates = python_rates(problem, heyoka.exp)(states, heyoka.par)
        first = np.repeat(problem.initial[:, None], HEYOKA_BATCH, axis=1)
        grid = np.repeat(problem.times[:, None], HEYOKA_BATCH, axis=1)
        integrator = heyoka.taylor_adaptive_batch(
            list(zip(states, rates, strict=True)),
            first,
            tol=tolerance or problem.rtol,
            compact_mode=len(states) > 10,
        )

        def objectives(points: Array) -> Array:
            found = np.empty(len(points))
            for start in range(0, len(points), HEYOKA_BATCH):
                integrator.set_time(0.0)
                integrator.state[:] = first
                integrator.pars[:] = points[start : start + HEYOKA_BATCH].T
                misses = (integrator.propagate_grid(grid)[-1] - self.data[:, :, None]).reshape(
                    -1, HEYOKA_BATCH
                )
                found[start : start + HEYOKA_BATCH] = np.einsum("ij,ij->j", misses, misses)
            return found

        return objectives

    def diffsol(self, method: str) -> Objectives:
        problem = self.problem
        parameters = ", ".join(f"{name} = 1" for name in problem.parameters)
        states = ", ".join(f"{name} = {state.initial}" for name, state in problem.states.items())
        rates = ", ".join(state.rate for state in problem.states.values())
        code = f"in_i {{ {parameters} }} u_i {{ {states} }} F_i {{ {rates} }}"
        ode = pydiffsol.Ode(code, matrix_type=pydiffsol.nalgebra_dense)
        ode.ode_solver, ode.rtol, ode.atol = getattr(pydiffsol, method), problem.rtol, problem.atol
        return one_by_one(lambda point: np.asarray(ode.solve_dense(point, problem.times).ys.T), self.data)

    def diffrax(self) -> Objectives:
        settings: Any = jax.config  # It has no annotations.
        settings.update("jax_enable_x64", True)
        problem, rates = self.problem, python_rates(self.problem, jax.numpy.exp)

        def objective(point: Any) -> Any:
            solution = diffrax.diffeqsolve(
                diffrax.ODETerm(lambda _time, state, point: jax.numpy.stack(rates(state, point))),
                diffrax.Tsit5(),
                0.0,
                problem.times[-1],
                None,
                jax.numpy.asarray(problem.initial),
                point,
                saveat=diffrax.SaveAt(ts=jax.numpy.asarray(problem.times)),
                stepsize_controller=diffrax.PIDController(problem.rtol, problem.atol),
            )
            return ((solution.ys - self.data) ** 2).sum()

        compiled = jax.jit(jax.vmap(objective))
        compiled(np.tile(problem.nominal, (BATCH, 1))).block_until_ready()
        return lambda points: np.concatenate(
            [compiled(part) for part in np.split(points, len(points) // BATCH)]
        )

    def roadrunner(self) -> Objectives:
        return one_by_one(roadrunner_solver(self.problem, as_sbml(self.problem), is_stiff=True), self.data)

    def odeint(self) -> Objectives:
        problem, rates = self.problem, python_rates(self.problem, math.exp)
        initial, times, tolerances = (
            problem.initial,
            problem.times,
            {"rtol": problem.rtol, "atol": problem.atol},
        )

        def solve(point: Array) -> Array:
            return np.asarray(odeint(lambda state, _time: rates(state, point), initial, times, **tolerances))

        return one_by_one(solve, self.data)
