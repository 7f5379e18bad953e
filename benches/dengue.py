"""The dengue example, the cost of a gradient beside a simulation's, and the memory of a large plan.

The large site is the example's map, ten times as fine in cells and as wide in metres, over 180 days.
"""

import subprocess

import numpy as np
from harness import Bench

REPEATS = 3
SIMULATIONS = 4
ITERATIONS = 3
LARGE = ["--threads=1", "--set=model.map=large.csv", "--set=model.cell_size=30", "--set=model.end=180"]


def iterations(count: int) -> list[str]:
    return ["--set=experiment.budget=1200", f"--set=methods.projected-gradient.iterations={count}"]


def fastest(bench: Bench, study: str, *flags: str) -> float:
    return min(bench.run(study, *flags).cpu_seconds for _ in range(REPEATS))


def simulation_seconds(bench: Bench, study: str) -> float:
    """By the difference of two sweeps, which leaves out start-up and output."""
    sweep = [*LARGE, "--set=experiment.kind=sweep", "--set=experiment.design=sobol"]
    sweep += ["--set=parameters.bites={min=0.49,max=0.51}", "--set=model.spraying.days=[0]"]
    sweep += ["--set=model.spraying.dose=1"]
    few, many = (fastest(bench, study, *sweep, f"--set=experiment.samples={n}") for n in (2, 2 + SIMULATIONS))
    return (many - few) / SIMULATIONS


def gradient_seconds(bench: Bench, study: str) -> float:
    """An iteration: the way out, the way back and any rejected step.

    The adjoint covers every cell and day as always, but only day 0 is sprayed, so that the method's own
    work on the doses is negligible.
    """
    flags = [*LARGE, "--set=model.spraying.days=[0]"]
    few, many = (fastest(bench, study, *flags, *iterations(n)) for n in (1, 1 + ITERATIONS))
    assert bench.summary()["iterations"] == 1 + ITERATIONS
    return (many - few) / ITERATIONS


def measure(bench: Bench) -> None:
    subprocess.run([bench.binary, "init", "dengue", bench.folder], check=True, capture_output=True)
    study = (bench.folder / "study.toml").read_text()
    bench.at_most("The example, CPU seconds", fastest(bench, study), 10)

    land = np.loadtxt(bench.folder / "synthetic-land.asc", skiprows=6)
    np.savetxt(bench.folder / "large.csv", np.kron(land, np.ones((10, 10))), fmt="%d", delimiter=",")
    study = study.replace("x = 75\ny = 195", "x = 750\ny = 1950")
    simulation, gradient = simulation_seconds(bench, study), gradient_seconds(bench, study)
    bench.show("100 by 100 cells, 180 days: a simulation, CPU seconds", simulation)
    bench.at_most("A gradient, in simulations", gradient / simulation, 5)

    # Every cell may be sprayed on every day.
    timing = bench.run(study, *LARGE, *iterations(13), "--set=model.land.water.spray=true")
    summary = bench.summary()
    uniform, optimized = summary["plans"]["uniform"], summary["plans"]["optimized"]
    bench.show("Doses", summary["doses"])
    bench.show(f"{summary['iterations']} iterations, CPU seconds", timing.cpu_seconds)
    bench.at_most("Cost of the plan over that of uniform spraying", optimized["cost"] / uniform["cost"], 1)
    bench.at_most("Relative miss of the budget", abs(optimized["insecticide"] / 1200 - 1), 1e-9)
    bench.at_most("Peak memory, MiB", timing.peak_mebibytes, 2e9 / 2**20)
