"""Runs every example, and a study for each other kind of report, for the checks that look at reports."""

import json
import subprocess
import sys
from pathlib import Path

HOSTILE_TITLE = "</title><script>document.title = 'ran'</script> =1+1 50%_a"

FORMULA = """
model = { kind = "formula", outputs = { y = "sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)" } }
objective.minimize = "y + 11"
[parameters]
a = { min = -3.14, max = 3.14, start = 1 }
b = { min = -3.14, max = 3.14, start = 1 }
c = { min = 0.03, max = 3.14, start = 1, scale = "log" }
"""

CHOICES = """
model = { kind = "formula", outputs = { cost = "pumps * size * if(fuel == 'diesel generator', 1.4, 1)" } }
objective.minimize = "cost"
experiment = { kind = "sweep", design = "sobol", samples = 512 }
[parameters]
fuel = { choices = ["diesel generator", "mains electricity", "solar panels", "wind", "hand pump"] }
pumps = { min = 1, max = 6, integer = true }
size = { choices = [0.5, 2, 8] }
"""

EPIDEMIC = """
[model]
kind = "ode"
[model.states]
S = { initial = "1 - I0", rate = "-beta * S * I" }
I = { initial = "I0", rate = "beta * S * I - gamma * I" }
[parameters]
beta = { min = 0.2, max = 0.5 }
gamma = { min = 0.05, max = 0.15 }
I0 = { min = 0.001, max = 0.02, scale = "log" }
[experiment]
kind = "sensitivity"
method = "sobol"
samples = 1024
responses = ["S", "I"]
times = { from = 2, to = 80, count = 40 }
"""

ODD_NAMES = """
model = { kind = "formula", outputs.y = "β_1 + año * t" }
parameters = { "β_1" = { start = 1, per = "site" }, "año" = { start = 1 } }
data = { file = "odd.csv", by = "site", time = "date" }
units = { "β_1" = "µg·m⁻³ at 20 °C", "año" = "‰ ± 1 × 10⁴ € £ … ≤ Ω", y = "m²" }
experiment = { kind = "fit", method = "lm" }
"""
ODD_SITES = ["50% & $5 #1", r"\input{x} ~^_", "[*] <a> | b--c", "Łódź Þór ąę", "北京 ☂"]
ODD_DATA = "site,date,y\n" + "".join(
    f"{site},2024-0{month}-15,{index + month + 0.1 * (month * index % 3)}\n"
    for index, site in enumerate(ODD_SITES)
    for month in (1, 2, 4)
)


def studies(examples: Path, folder: Path) -> dict[str, tuple[Path, list[str]]]:
    """By name, each study's file and its `--set`s."""
    formula = folder / "formula.toml"
    formula.write_text(FORMULA)
    epidemic = folder / "epidemic.toml"
    epidemic.write_text(EPIDEMIC)
    choices = folder / "choices.toml"
    choices.write_text(CHOICES)

    def experiment(**keys: object) -> tuple[Path, list[str]]:
        return formula, [f"experiment.{key}={value}" for key, value in keys.items()]

    def grid(levels: str) -> tuple[Path, list[str]]:
        return experiment(kind="'sweep'", design="'grid'", levels=levels)

    simulation = folder / "simulation.toml"
    model = (examples / "lotka-volterra/study.toml").read_text().split("[parameters]")[0]
    constants = "parameters = { prey0 = 2, predators0 = 1, a = 1, b = 1, c = 1, d = 1 }\n"
    simulation.write_text(constants + model + "[experiment]\nkind = 'simulate'\n")
    odd = folder / "odd.toml"
    odd.write_text(ODD_NAMES, encoding="utf-8")
    (folder / "odd.csv").write_text(ODD_DATA, encoding="utf-8")
    courses = (
        "experiment={kind='sweep', design='lhs', samples=100, responses=['S', 'I'], "
        "times={from=0, to=80, count=41}}"
    )
    return {
        **{study.parent.name: (study, []) for study in sorted(examples.glob("*/study.toml"))},
        "odd-names": (odd, []),
        "courses": (epidemic, [courses]),
        "simulate": (simulation, ["model.end=20"]),
        "fit": (examples / "mexico/study.toml", ["experiment.uncertainty=['profile', 'bootstrap']"]),
        "curve": grid("{ a = 1, b = 101, c = 1 }"),
        "surface": grid("{ a = 301, b = 301, c = 1 }"),
        "scatter": experiment(kind="'sweep'", design="'sobol'", samples=65536),
        "over-time": (epidemic, []),
        "morris": experiment(kind="'sensitivity'", method="'morris'", trajectories=50),
        "chaos": experiment(kind="'sensitivity'", method="'chaos'", samples=64),
        "prcc": experiment(kind="'sensitivity'", method="'prcc'", samples=64),
        "choices": (choices, []),
        "local": experiment(kind="'sensitivity'", method="'local'"),
        "failed": (formula, [*grid("3")[1], "objective.minimize='sqrt(-1 - y^2)'"]),
        "hostile": (formula, [*grid("3")[1], f"title={json.dumps(HOSTILE_TITLE)}"]),
    }


def run_all(sinodal: str, examples: Path, folder: Path) -> list[str]:
    """The names of the folders, each of which has a report."""
    runs = studies(examples, folder)
    for name, (study, settings) in runs.items():
        command = [sinodal, "run", str(study), "--out", str(folder / name), "--overwrite"]
        run = subprocess.run(command + [f"--set={each}" for each in settings], capture_output=True, text=True)
        if run.returncode != (1 if name == "failed" else 0):
            sys.exit(f"{name}: {run.stderr}")
    rival = [sinodal, "run", str(examples / "mexico"), "--out=rival", "--overwrite", "--set=parameters.K=1e9"]
    for command in (rival, [sinodal, "compare", "mexico", "rival"]):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return [*runs, "comparison"]
