"""Runs a study of each kind, and has headless Chromium inspect and print its report.

Usage: browser.py SINODAL EXAMPLES FOLDER. The runs stay in the folder, to be looked at.
"""

import html
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

MOST_BYTES = 5_000_000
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

# A report allows no script, so this page holds each in a frame and looks in from outside.
INSPECTOR = """<!doctype html><pre></pre><script>
const outside = (box, frame) => box.left < frame.left - 1 || box.right > frame.right + 1
    || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
const overlap = (a, b) => a.left + 1 < b.right && b.left + 1 < a.right
    && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
function faults(page) {
    const found = [];
    if (page.querySelector("script, [src], [href]")) found.push("a script or a link");
    for (const svg of page.querySelectorAll("svg")) {
        const texts = [...svg.querySelectorAll("text")].filter(text => text.textContent.trim())
            .map(text => [text.textContent.trim(), text.getBoundingClientRect()]);
        texts.forEach(([text, box], index) => {
            if (outside(box, svg.getBoundingClientRect())) found.push(`${text} is cut off`);
            for (const [other, place] of texts.slice(0, index))
                if (overlap(box, place)) found.push(`${text} overlaps ${other}`);
        });
    }
    for (const table of page.querySelectorAll(".table"))
        if (table.scrollWidth > table.clientWidth) found.push("a table is wider than the page");
    return found;
}
onload = () => document.querySelector("pre").textContent = JSON.stringify(
    [...document.querySelectorAll("iframe")].map(({contentDocument: page}) =>
        ({title: page.title, figures: page.querySelectorAll("svg").length, faults: faults(page)})));
</script>"""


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
    return {
        "simulate": (simulation, ["model.end=20"]),
        "fit": (examples / "mexico/study.toml", ["experiment.uncertainty=['profile', 'bootstrap']"]),
        "many-minima": (examples / "lotka-volterra/study.toml", []),
        "forecast": (examples / "dosing/study.toml", []),
        "posterior": (examples / "posterior/study.toml", []),
        "undetermined": (examples / "obesity/study.toml", []),
        "curve": grid("{ a = 1, b = 101, c = 1 }"),
        "surface": grid("{ a = 301, b = 301, c = 1 }"),
        "scatter": experiment(kind="'sweep'", design="'sobol'", samples=65536),
        "sobol": (examples / "ishigami/study.toml", ["experiment.samples=4096"]),
        "over-time": (epidemic, []),
        "morris": experiment(kind="'sensitivity'", method="'morris'", trajectories=50),
        "chaos": experiment(kind="'sensitivity'", method="'chaos'", samples=64),
        "prcc": experiment(kind="'sensitivity'", method="'prcc'", samples=64),
        "choices": (choices, []),
        "stochastic": (examples / "wildfire/study.toml", ["experiment.samples=64"]),
        "local": experiment(kind="'sensitivity'", method="'local'"),
        "robustness": (examples / "noise-study/study.toml", ["robustness.replicates=6"]),
        "failed": (formula, [*grid("3")[1], "objective.minimize='sqrt(-1 - y^2)'"]),
        "hostile": (formula, [*grid("3")[1], f"title={json.dumps(HOSTILE_TITLE)}"]),
    }


def chromium(folder: Path, page: Path, *flags: str) -> str:
    # The sandbox cannot start as root in a container, and the pages are our own.
    command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command += [f"--user-data-dir={folder / 'profile'}", *flags, page.as_uri()]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def main(sinodal: str, examples: Path, folder: Path) -> None:
    runs = studies(examples, folder)
    for name, (study, settings) in runs.items():
        command = [sinodal, "run", str(study), "--out", str(folder / name), "--overwrite"]
        run = subprocess.run(command + [f"--set={each}" for each in settings], capture_output=True, text=True)
        if run.returncode != (1 if name == "failed" else 0):
            sys.exit(f"{name}: {run.stderr}")

    inspector = folder / "inspector.html"
    frames = "".join(f'<iframe width="800" src="{name}/report.html"></iframe>' for name in runs)
    inspector.write_text(INSPECTOR + frames)
    dom = chromium(folder, inspector, "--allow-file-access-from-files", "--dump-dom")
    pages = json.loads(html.unescape(re.findall("<pre>(.*?)</pre>", dom)[0]))

    is_sound = True
    for name, page in zip(runs, pages, strict=True):
        faults, size = page["faults"], (folder / name / "report.html").stat().st_size
        figures = [ElementTree.parse(path) for path in (folder / name).glob("figures/*.svg")]
        if page["figures"] != len(figures) or (name == "failed") == bool(figures):
            faults.append(f"{page['figures']} figures are shown, and {len(figures)} saved")
        if size > MOST_BYTES:
            faults.append("too large")
        if name == "hostile" and page["title"] != HOSTILE_TITLE:
            faults.append(f"the title became {page['title']}")
        print(f"{name}: {len(figures)} figures, {size // 1000} kB", *faults[:10], sep="\n  ")
        is_sound &= not faults

    printed = folder / "fit.pdf"
    chromium(folder, folder / "fit/report.html", f"--print-to-pdf={printed}")
    if not (is_sound and printed.read_bytes().startswith(b"%PDF")):
        sys.exit(1)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).resolve(), Path(sys.argv[3]).resolve())
