"""A value, a Jacobian and its factorisation on large PEtab problems, beside pyPESTO's gradient and matrix.

That is a step of `lm`, less the trial evaluations after its first. Both begin near the published values.
The steps are timed as a long fit less a short one.
"""

import json
import sqlite3
import time
from contextlib import closing

import numpy as np
import petab.v1 as petab
from harness import Bench
from numpy.typing import NDArray
from petab_peer import model_line, peer_problem, problem_file

PROBLEMS = ["Bachmann_MSB2011", "Lucarelli_CellSystems2018", "Isensee_JCB2018"]
STEPS = 20
# The spread of the start about the published values, in decades.
SPREAD = 0.1


def study_of(name: str, start: dict[str, float], steps: int) -> str:
    study = model_line(name) + "experiment = { kind = 'fit', method = 'lm', starts = 1 }\n"
    study += f"methods.lm.iterations = {steps}\n"
    return study + "".join(
        f"parameters.{parameter}.start = {value!r}\n" for parameter, value in start.items()
    )


def fit(bench: Bench, study: str) -> NDArray[np.float64]:
    """The seconds of computing, the steps taken, and the evaluations, of which a Jacobian is one."""
    seconds = []
    for _ in range(5):
        bench.run(study, "--threads=1", "--placement=starts")
        seconds.append(json.loads((bench.out / "run.json").read_text())["workers"][0]["busy_seconds"])
    steps, evaluations = (bench.out / "starts.csv").read_text().splitlines()[1].split(",")[2:4]
    return np.array([min(seconds), int(steps), int(evaluations)])


def quickest_trial(bench: Bench, study: str) -> float:
    """Seconds. A spread fit stores each evaluation as a task of its own."""
    bench.run(study, "--threads=1", "--placement=spread")
    with closing(sqlite3.connect(bench.out / "run.db")) as store:
        return float(store.execute("SELECT min(seconds) FROM chunks WHERE best IS NOT NULL").fetchone()[0])


def compare(bench: Bench, name: str) -> None:
    tables = petab.Problem.from_yaml(str(problem_file(name)))
    free = tables.parameter_df.loc[tables.x_free_ids]
    factors = 10 ** np.random.default_rng(0).normal(0, SPREAD, len(free))
    values = np.clip(free.nominalValue * factors, free.lowerBound, free.upperBound)
    start = {parameter: float(value) for parameter, value in values.items()}
    short, long = (study_of(name, start, steps) for steps in (1, 1 + STEPS))
    seconds, steps, evaluations = fit(bench, long) - fit(bench, short)
    ours = (seconds - (evaluations - 2 * steps) * quickest_trial(bench, long)) / steps

    objective = peer_problem(name).objective
    point, theirs = np.array(list(petab.map_scale(values, free.parameterScale))), []
    for _ in range(3):
        began = time.process_time()
        value, _, _ = objective(point, sensi_orders=(0, 1, 2))
        theirs.append(time.process_time() - began)
        assert np.isfinite(value), "the peer's time counts only if it succeeds"
    bench.show(f"{name}, milliseconds for a whole step of `lm`", 1000 * seconds / steps)
    bench.show("  for its value, Jacobian and factorisation", 1000 * ours)
    bench.show("  for pyPESTO's gradient and matrix", 1000 * min(theirs))
    bench.at_least("  ratio", min(theirs) / ours, 40)


def measure(bench: Bench) -> None:
    for name in PROBLEMS:
        compare(bench, name)
    study = model_line("Chen_MSB2009") + "[experiment]\nkind = 'fit'\nmethod = 'lm'\nstarts = 1\n"
    # One evaluation and one Jacobian. The standard errors that follow are other tasks.
    bench.run(study + "max_evaluations = 2\n", "--threads=1", "--placement=starts")
    with closing(sqlite3.connect(bench.out / "run.db")) as store:
        (seconds,) = store.execute("SELECT seconds FROM chunks ORDER BY rowid").fetchone()
    loading = bench.time(str(bench.binary), "check", "study.toml", "--set=experiment.max_evaluations=1")
    bench.show("Chen_MSB2009, seconds for a value and a Jacobian", seconds)
    bench.at_most("  with a whole `check`, which loads it", seconds + loading.cpu_seconds, 60)
