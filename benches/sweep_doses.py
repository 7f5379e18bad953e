"""A sweep of a drug in two compartments, with 100 oral doses, beside libroadrunner."""

import libsbml
import numpy as np
from harness import Bench
from ode_problem import Array, Objectives, OdeProblem, Parameter, State
from peers import as_sbml, one_by_one, roadrunner_solver
from scipy.linalg import expm
from sweeps import Sweep, measure_sweep

DOSE, FIRST, EVERY, COUNT = 100, 6, 12, 100


class Dosed(OdeProblem):
    def study(self, experiment: str) -> str:
        at = f"{{ from = {FIRST}, every = {EVERY}, count = {COUNT} }}"
        return (
            f"model.events = [{{ at = {at}, set = {{ gut = 'gut + {DOSE}' }} }}]\n{super().study(experiment)}"
        )


PROBLEM = Dosed(
    states={
        "gut": State(0, "-ka * gut"),
        "blood": State(0, "ka * gut - (ke + k12) * blood + k21 * tissue"),
        "tissue": State(0, "k12 * blood - k21 * tissue"),
    },
    parameters={
        "ka": Parameter(1.0, 0.3, 3, "log"),
        "ke": Parameter(0.1, 0.03, 0.3, "log"),
        "k12": Parameter(0.2, 0.05, 0.8, "log"),
        "k21": Parameter(0.1, 0.03, 0.3, "log"),
    },
    # Midway between doses.
    times=np.linspace(0, EVERY * COUNT, COUNT // 2 + 1),
)


def exact_states(point: Array) -> Array:
    """The system is linear, so a matrix exponential takes it from each dose to the next."""
    ka, ke, k12, k21 = point
    half = expm(np.array([[-ka, 0, 0], [ka, -ke - k12, k21], [0, k12, -k21]]) * EVERY / 2)
    states = [np.zeros(3)]
    for _ in range(COUNT):
        states.append(half @ (half @ states[-1] + [DOSE, 0, 0]))
    return np.array(states[::2])


def roadrunner_with_event(data: Array, is_stiff: bool) -> Objectives:
    """One event that moves its own trigger, so that the solver watches one root and not a hundred."""
    document = as_sbml(PROBLEM)
    model = document.getModel()
    due = model.createParameter()
    due.setId("due")
    due.setValue(FIRST)
    due.setConstant(False)
    event = model.createEvent()
    event.setUseValuesFromTriggerTime(True)
    trigger = event.createTrigger()
    trigger.setInitialValue(False)
    trigger.setPersistent(True)
    trigger.setMath(libsbml.parseL3Formula("time >= due"))
    for name, step in [("gut", DOSE), ("due", EVERY)]:
        assignment = event.createEventAssignment()
        assignment.setVariable(name)
        assignment.setMath(libsbml.parseL3Formula(f"{name} + {step}"))
    return one_by_one(roadrunner_solver(PROBLEM, document, is_stiff), data)


def measure(bench: Bench) -> None:
    data = exact_states(PROBLEM.nominal)
    peers = {
        "libroadrunner BDF": roadrunner_with_event(data, is_stiff=True),
        "libroadrunner Adams": roadrunner_with_event(data, is_stiff=False),
    }
    exact = one_by_one(exact_states, data)
    measure_sweep(bench, Sweep(PROBLEM, 20_000, peers, exact, 2_560, tolerance=2e-5, target=10))
