"""Compiled ODE solvers as objectives: the sum of squares against a nominal run."""

from collections.abc import Callable
from typing import Any

import heyoka
import numba
import numbalsoda
import numpy as np
from sweeps import Array, Objectives

BATCH = 8


def by_heyoka(
    equations: list[Any], initial: Array, times: Array, data: Array, tolerance: float
) -> Objectives:
    """`times` begin at the initial values. The number of points is a multiple of the batch."""
    first = np.repeat(initial[:, None], BATCH, axis=1)
    grid = np.repeat(times[:, None], BATCH, axis=1)
    integrator = heyoka.taylor_adaptive_batch(equations, first, tol=tolerance, compact_mode=len(initial) > 10)

    def objectives(points: Array) -> Array:
        found = np.empty(len(points))
        for start in range(0, len(points), BATCH):
            integrator.set_time(0.0)
            integrator.state[:] = first
            integrator.pars[:] = points[start : start + BATCH].T
            misses = (integrator.propagate_grid(grid)[-1] - data[:, :, None]).reshape(-1, BATCH)
            found[start : start + BATCH] = np.einsum("ij,ij->j", misses, misses)
        return found

    return objectives


class Numbalsoda:
    """`rates(t, state, slopes, parameters)` is compiled with the loop over the points."""

    def __init__(self, rates: Callable[..., None], initial: Array, times: Array, nominal: Array) -> None:
        self.rates = numba.cfunc(numbalsoda.lsoda_sig)(rates)
        self.initial, self.times, self.nominal = initial, times, nominal
        self.data: Array = numbalsoda.lsoda(
            self.rates.address, initial.copy(), times, nominal, 1e-12, 1e-16, 1_000_000
        )[0]

    def objectives(self, method: str, rtol: float, atol: float) -> Objectives:
        solve, address = getattr(numbalsoda, method), self.rates.address
        initial, times, data = self.initial, self.times, self.data

        def loop(points: Array) -> Array:
            found = np.empty(len(points))
            for index in range(len(points)):
                states = solve(address, initial.copy(), times, points[index].copy(), rtol, atol, 1_000_000)[0]
                found[index] = np.sum((states - data) ** 2)
            return found

        compiled = numba.njit(loop)
        compiled(self.nominal[None, :].copy())
        return lambda points: np.asarray(compiled(np.ascontiguousarray(points)))
