"""Sets Sinodal's sensitivity indices beside SALib's, on the same evaluations."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from SALib.analyze import morris, sobol
from scipy.stats import rankdata

TOLERANCE = 1e-9
NAMES = ["x1", "x2", "x3", "x4"]
GROUPS = ["odd", "x2", "odd", "x4"]
BOUNDS = [[-np.pi, np.pi], [-np.pi, np.pi], [-np.pi, np.pi], [10.0, 30.0]]
PROBLEM = {"num_vars": len(NAMES), "names": NAMES, "bounds": BOUNDS}
RESPONSES = {
    "ishigami": "sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)",
    "skewed": "100 + exp(x1) * x4 + x2 * x3",
}


def run(binary: str, experiment: str, groups: list[str] = NAMES) -> tuple[Any, Any]:
    """The summary's indices, and the table of results."""
    lines = ["[model]", "kind = 'formula'", "[model.outputs]"]
    lines += [f"{name} = '{formula}'" for name, formula in RESPONSES.items()]
    lines += ["[parameters]"]
    lines += [
        f"{name} = {{ min = {low}, max = {high}, group = '{group}' }}"
        for name, (low, high), group in zip(NAMES, BOUNDS, groups, strict=True)
    ]
    lines += ["[experiment]", "kind = 'sensitivity'", experiment]
    with tempfile.TemporaryDirectory() as folder:
        study, out = Path(folder, "study.toml"), Path(folder, "out")
        study.write_text("\n".join(lines))
        subprocess.run([binary, "run", study, "--out", out], check=True, capture_output=True)
        table = np.genfromtxt(out / "results.csv", delimiter=",", names=True)
        return json.loads((out / "summary.json").read_text())["indices"], table


def sobol_gaps(binary: str, samples: int, second_order: bool) -> list[float]:
    indices, table = run(
        binary, f"method = 'sobol'\nsamples = {samples}\nsecond_order = {json.dumps(second_order)}"
    )
    gaps = []
    for response in RESPONSES:
        theirs = sobol.analyze(PROBLEM, table[response], calc_second_order=second_order, num_resamples=2)
        for row, name in enumerate(NAMES):
            ours = indices[response][name]
            gaps += [ours["first"] - theirs["S1"][row], ours["total"] - theirs["ST"][row]]
            if second_order:
                later = range(row + 1, len(NAMES))
                gaps += [ours["second"][NAMES[column]] - theirs["S2"][row, column] for column in later]
    return gaps


def morris_gaps(binary: str, levels: int) -> list[float]:
    """Each as a share of the largest mu*."""
    indices, table = run(binary, f"method = 'morris'\ntrajectories = 300\nlevels = {levels}")
    points = np.column_stack([table[name] for name in NAMES])
    gaps = []
    for response in RESPONSES:
        theirs = morris.analyze(PROBLEM, points, table[response], num_levels=levels, num_resamples=2)
        for row, name in enumerate(NAMES):
            for key in ["mu", "mu_star", "sigma"]:
                gaps.append((indices[response][name][key] - theirs[key][row]) / max(theirs["mu_star"]))
    return gaps


def group_gaps(binary: str) -> list[float]:
    problem, gaps = PROBLEM | {"groups": GROUPS}, []
    indices, table = run(binary, "method = 'sobol'\nsamples = 512", GROUPS)
    effects, steps = run(binary, "method = 'morris'\ntrajectories = 300", GROUPS)
    points = np.column_stack([steps[name] for name in NAMES])
    for response in RESPONSES:
        shares = sobol.analyze(problem, table[response], calc_second_order=False, num_resamples=2)
        sizes = morris.analyze(problem, points, steps[response], num_resamples=2)["mu_star"]
        for row, name in enumerate(dict.fromkeys(GROUPS)):
            ours = indices[response][name]
            gaps += [ours["first"] - shares["S1"][row], ours["total"] - shares["ST"][row]]
            gaps.append((effects[response][name]["mu_star"] - sizes[row]) / max(sizes))
    return gaps


def prcc_gaps(binary: str) -> list[float]:
    """SALib has no PRCC, so this follows the definition."""
    indices, table = run(binary, "method = 'prcc'\nsamples = 300\ncorrelations = [['x1', 'x4', 0.7]]")
    gaps = []
    for response in RESPONSES:
        for name in NAMES:
            others = np.column_stack([np.ones(300), *(rankdata(table[own]) for own in NAMES if own != name)])
            ranks = np.column_stack([rankdata(table[name]), rankdata(table[response])])
            rests = ranks - others @ np.linalg.lstsq(others, ranks)[0]
            gaps.append(indices[response][name]["prcc"] - np.corrcoef(rests.T)[0, 1])
    return gaps


def main(binary: str) -> int:
    cases = {
        f"sobol, {samples} samples, second_order {second_order}": sobol_gaps(binary, samples, second_order)
        for samples in [50, 4096]
        for second_order in [False, True]
    }
    cases |= {f"morris, {levels} levels": morris_gaps(binary, levels) for levels in [4, 6, 8]}
    cases |= {"groups": group_gaps(binary), "prcc": prcc_gaps(binary)}
    worst = {case: float(np.max(np.abs(gaps))) for case, gaps in cases.items()}
    for case, gap in worst.items():
        print(f"{case}: {len(cases[case])} figures differ by at most {gap:.1e}")
    return 0 if all(gap <= TOLERANCE for gap in worst.values()) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
