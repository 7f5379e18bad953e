"""Fits real data through the binary, with the default method, and compares the results with SciPy's.

Usage: jobs.py BINARY FOLDER

FOLDER holds theophylline.csv, influenza.csv, lynx-hare.csv, catchment.csv and catchment.toml. Two of these
tables have licences of their own, so they are not in this repository.
"""

import sys
import tempfile
import time
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from studies import RunFailedError, summary_of

TIME_LIMIT_SECONDS = 600
# A figure must be right to its last printed digit or to this share, which is ten times the solver's `rtol`.
RELATIVE_TOLERANCE = 1e-5

ORAL_FORMULA = """
[model]
kind = "formula"
outputs.conc = "Dose * ke * ka / (CL * (ka - ke)) * (exp(-ke * t) - exp(-ka * t))"
"""
ORAL_ODE = """
[model]
kind = "ode"
states.gut = { initial = "Dose", rate = "-ka * gut" }
states.conc = { initial = 0, rate = "ka * gut * ke / CL - ke * conc" }
"""
THEOPHYLLINE = """
[parameters]
ke = { min = 0.01, max = 0.3 }
ka = { min = 0.3, max = 20, per = "Subject" }
CL = { min = 0.005, max = 0.2, per = "Subject" }
[data]
file = "theophylline.csv"
by = "Subject"
"""
PROPORTIONAL = """
where = "t > 0"
[parameters.b]
min = 0.01
max = 1
[objective]
likelihood = "normal"
sigma = "b * predicted"
"""

SCHOOL = """
[data]
file = "influenza.csv"
start_date = "1978-01-21"
columns.I = "in_bed"
[model]
kind = "ode"
let.infections = "R0 * gamma * S * I / 763"
states.S = { initial = 762, rate = "-infections" }
"""
SIR = """
states.I = { initial = 1, rate = "infections - gamma * I" }
[parameters]
R0 = { min = 1, max = 30 }
gamma = { min = 0.05, max = 2 }
"""
SEIR = """
states.E = { initial = 0, rate = "infections - onset * E" }
states.I = { initial = 1, rate = "onset * E - gamma * I" }
[parameters]
R0 = { min = 1, max = 30 }
gamma = { min = 0.05, max = 2 }
onset = { min = 0.1, max = 20 }
"""
POISSON = """
[objective]
likelihood = "poisson"
"""
NEGATIVE_BINOMIAL = """
k = { min = 0.1, max = 1000, scale = "log" }
[objective]
likelihood = "negative-binomial"
dispersion = "k"
"""
CHI_SQUARED = """
[objective]
sigma = "sqrt(observed)"
sigma_known = true
"""

LYNX = """
[model]
kind = "ode"
start = 1900
states.Hare = { initial = "H0", rate = "(alpha - beta * Lynx) * Hare" }
states.Lynx = { initial = "L0", rate = "(delta * Hare - gamma) * Lynx" }
[parameters]
alpha = { min = 0.1, max = 2 }
beta = { min = 0.005, max = 0.1 }
gamma = { min = 0.1, max = 2 }
delta = { min = 0.005, max = 0.1 }
H0 = { min = 10, max = 60 }
L0 = { min = 1, max = 20 }
s = { min = 0.05, max = 2 }
[data]
file = "lynx-hare.csv"
time = "Year"
[objective]
likelihood = "log-normal"
sigma = "s"
"""

CATCHMENT = """
extends = "catchment.toml"
"""


@dataclass(frozen=True)
class Job:
    name: str
    study: str
    # By dotted path in summary.json. Each is text, which keeps its number of digits.
    figures: dict[str, str]
    profile: bool = False


def best(objective: str | None = None, **parameters: str) -> dict[str, str]:
    figures = {f"best.parameters.{name}": value for name, value in parameters.items()}
    return figures | ({"best.objective": objective} if objective else {})


def r0(estimate: str, low: str, high: str) -> dict[str, str]:
    return best(R0=estimate) | {"intervals.profile.R0.0": low, "intervals.profile.R0.1": high}


ORAL = best("54.129161", ke="0.085840") | {
    "standard_errors.ke": "0.004476",
    "best.parameters.ka[1]": "1.370897",
}
ORAL_PROPORTIONAL = best("133.487711", b="0.155993", ke="0.086733") | {"best.parameters.ka[2]": "2.4064"}
JOBS = [
    Job("theophylline, formula", ORAL_FORMULA + THEOPHYLLINE, ORAL),
    Job("theophylline, ODE", ORAL_ODE + THEOPHYLLINE, ORAL),
    Job("theophylline, formula, proportional", ORAL_FORMULA + THEOPHYLLINE + PROPORTIONAL, ORAL_PROPORTIONAL),
    Job("theophylline, ODE, proportional", ORAL_ODE + THEOPHYLLINE + PROPORTIONAL, ORAL_PROPORTIONAL),
    Job(
        "influenza, SIR, Poisson",
        SCHOOL + SIR + POISSON,
        best("76.28908") | r0("3.5484", "3.3982", "3.7083") | {"statistics.aic": "156.578"},
        profile=True,
    ),
    Job(
        "influenza, SIR, negative binomial",
        SCHOOL + SIR + NEGATIVE_BINOMIAL,
        best("60.83501", k="11.974") | r0("3.1913", "2.7653", "3.6972"),
        profile=True,
    ),
    Job(
        "influenza, SEIR, Poisson",
        SCHOOL + SEIR + POISSON,
        r0("7.7692", "5.571", "9.498") | {"statistics.aic": "129.539"},
        profile=True,
    ),
    Job(
        "influenza, SIR, chi squared",
        SCHOOL + SIR + CHI_SQUARED,
        best("106.65") | {"statistics.degrees_of_freedom": "12.0"},
    ),
    Job(
        "lynx and hare",
        LYNX,
        best(alpha="0.540159", beta="0.027165", gamma="0.796386", delta="0.023695")
        | best(H0="34.6024", L0="5.84451"),
    ),
    Job(
        "catchment, least squares",
        CATCHMENT,
        best("82288.786", cmax="195.1652") | {"statistics.outputs.Q.nse": "0.677051"},
    ),
    Job("catchment, KGE", CATCHMENT + 'objective.score = "kge"', {"statistics.outputs.Q.kge": "0.815695"}),
]


def figure_at(summary: object, path: str) -> object:
    for key in path.split("."):
        if isinstance(summary, list):
            summary = summary[int(key)]
        elif isinstance(summary, dict):
            summary = summary.get(key)
    return summary


def agrees(found: object, expected: str) -> bool:
    last_digit = 10.0 ** int(Decimal(expected).as_tuple().exponent)
    margin = max(last_digit, RELATIVE_TOLERANCE * abs(float(expected)))
    return isinstance(found, int | float) and abs(found - float(expected)) <= margin


def faults_of(job: Job, binary: Path, tables: Path) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for table in tables.iterdir():
            (folder / table.name).symlink_to(table)
        uncertainty = 'uncertainty = "profile"' if job.profile else ""
        (folder / "study.toml").write_text(f'{job.study}\n[experiment]\nkind = "fit"\n{uncertainty}\n')
        try:
            summary = summary_of(binary, folder, TIME_LIMIT_SECONDS)
        except RunFailedError as failure:
            return [str(failure)]
    return [
        f"{path} is {figure_at(summary, path)}, and should be {expected}"
        for path, expected in job.figures.items()
        if not agrees(figure_at(summary, path), expected)
    ]


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    binary, tables = (Path(argument).resolve() for argument in sys.argv[1:])
    passed = 0
    for job in JOBS:
        began = time.monotonic()
        faults = faults_of(job, binary, tables)
        passed += not faults
        verdict = "MISS" if faults else "ok"
        print(f"{job.name:38}{time.monotonic() - began:6.1f} s  {verdict}", *faults, sep="\n    ", flush=True)
    print(f"{passed} of {len(JOBS)} fits have every figure")
    return 0 if passed == len(JOBS) else 1


if __name__ == "__main__":
    sys.exit(main())
