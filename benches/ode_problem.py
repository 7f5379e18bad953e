"""An ODE and the data to compare it with, written once for Sinodal and for every peer."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# From a row of parameters for each point, the sum of squares against the nominal run.
Objectives = Callable[[Array], Array]


@dataclass
class Parameter:
    nominal: float
    low: float
    high: float
    scale: str = "linear"


@dataclass
class State:
    initial: float
    # In arithmetic, `exp` and `pow`, which every peer's language has.
    rate: str


@dataclass
class OdeProblem:
    states: dict[str, State]
    parameters: dict[str, Parameter]
    # The first is zero, the time of the initial values.
    times: Array
    rtol: float = 1e-6
    atol: float = 1e-9

    @property
    def initial(self) -> Array:
        return np.array([state.initial for state in self.states.values()], dtype=float)

    @property
    def nominal(self) -> Array:
        return np.array([parameter.nominal for parameter in self.parameters.values()], dtype=float)

    def study(self, experiment: str) -> str:
        lines = ["model.kind = 'ode'", f"model.rtol = {self.rtol}", f"model.atol = {self.atol}"]
        for name, state in self.states.items():
            lines.append(f"model.states.{name} = {{ initial = {state.initial}, rate = '{state.rate}' }}")
        for name, each in self.parameters.items():
            lines.append(
                f"parameters.{name} = {{ min = {each.low}, max = {each.high}, scale = '{each.scale}' }}"
            )
            lines.append(f"data.truth.{name} = {each.nominal}")
        lines.append(f"data.times = {json.dumps(self.times.tolist())}")
        return "\n".join([*lines, "[experiment]", experiment])

    def sweep(self, points: int) -> str:
        return self.study(f"kind = 'sweep'\ndesign = 'random'\nsamples = {points}")
