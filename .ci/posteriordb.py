"""Seven posteriors of posteriordb, with default settings, against Stan's reference draws.

ArviZ reads each run's draws, and must find the R-hat and the effective sizes that the run reports.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import arviz
import pandas

# The set's own tolerances, which are fair at this effective size.
LEAST_ESS = 1000
MEAN_IN_SDS = 0.15
SD_SHARE = 0.15
QUANTILE_IN_SDS = 0.3
# Their tails are heavy, so the set asks only for their quantiles, in logarithms.
HEAVY_TAILED = {"Km", "Vm"}
NORMAL_90_WIDTH = 3.29


def half_cauchy(scale: float) -> str:
    return f'{{ min = 0, prior = {{ distribution = "cauchy", location = 0, scale = {scale} }} }}'


def normal(mean: float, sd: float, bound: str = "") -> str:
    return f'{{ {bound}prior = {{ distribution = "normal", mean = {mean}, sd = {sd} }} }}'


def log_normal(median: float) -> str:
    return f'{{ prior = {{ distribution = "log-normal", median = {median}, gsd = {math.e} }} }}'


def regression(output: str, mean: str, sigma: str = "sigma") -> str:
    return (
        f'[model]\nkind = "formula"\noutputs = {{ {output} = "{mean}" }}\n'
        f'[objective]\nlikelihood = "normal"\nsigma = "{sigma}"\n'
    )


LOTKA_VOLTERRA = """[model]
kind = "ode"
start = 0
[model.states]
hare = { initial = "hare0", rate = "(a - b*lynx)*hare" }
lynx = { initial = "lynx0", rate = "(d*hare - c)*lynx" }
[objective]
likelihood = "log-normal"
sigma = { hare = "sigma_hare", lynx = "sigma_lynx" }
"""
ONE_COMPARTMENT = """[model]
kind = "ode"
start = 0
[model.states]
C = { initial = 0, rate = "D*ka*exp(-ka*t)/V - (Vm/V)*C/(Km + C)" }
[objective]
likelihood = "log-normal"
sigma = "sigma"
"""
SCHOOLS = " + ".join(f"z{school}*(school == {school})" for school in range(1, 9))
FLAT, POSITIVE = "{}", "{ min = 0 }"
MODELS: dict[str, tuple[str, dict[str, str]]] = {
    "kidiq_momiq": (
        regression("kid_score", "b0 + b1*mom_iq"),
        {"b0": FLAT, "b1": FLAT, "sigma": half_cauchy(2.5)},
    ),
    "earnings_height": (regression("earn", "b0 + b1*height"), {"b0": FLAT, "b1": FLAT, "sigma": POSITIVE}),
    "kilpisjarvi": (
        regression("y", "a + b*x"),
        {"a": normal(9.31290322580645, 100), "b": normal(0, 0.0333333333333333), "sigma": POSITIVE},
    ),
    "eight_schools": (
        regression("y", f"mu + tau*({SCHOOLS})", "s"),
        {"mu": normal(0, 5), "tau": half_cauchy(5)} | {f"z{school}": normal(0, 1) for school in range(1, 9)},
    ),
    "lotka_volterra": (
        LOTKA_VOLTERRA,
        {name: normal(1, 0.5, "min = 0, ") for name in "ac"}
        | {name: normal(0.05, 0.05, "min = 0, ") for name in "bd"}
        | {f"{name}0": log_normal(10) for name in ("hare", "lynx")}
        | {f"sigma_{name}": log_normal(math.exp(-1)) for name in ("hare", "lynx")},
    ),
    "one_compartment": (
        ONE_COMPARTMENT,
        {"D": "30", "V": "2"} | {name: half_cauchy(1) for name in ("ka", "Km", "Vm", "sigma")},
    ),
    "blr_correlated": (
        regression("y", " + ".join(f"b{index}*x{index}" for index in range(1, 6))),
        {f"b{index}": normal(0, 10) for index in range(1, 6)} | {"sigma": normal(0, 10, "min = 0, ")},
    ),
}


def study(name: str, folder: Path) -> str:
    """`folder` holds the set."""
    model, parameters = MODELS[name]
    lines = "".join(f"{key} = {value}\n" for key, value in parameters.items())
    data = json.dumps(str(folder.resolve() / f"{name}.csv"))
    return f'{model}[parameters]\n{lines}[data]\nfile = {data}\n[experiment]\nkind = "sample"\n'


def misses(name: str, found: dict[str, float], expected: dict[str, float]) -> dict[str, float]:
    """Each figure's distance from the reference, as a share of its tolerance."""
    if name in HEAVY_TAILED:
        sd = math.log(expected["q95"] / expected["q05"]) / NORMAL_90_WIDTH
        tolerances = {"q05": QUANTILE_IN_SDS, "q50": MEAN_IN_SDS, "q95": QUANTILE_IN_SDS}
        return {
            key: abs(math.log(found[key] / expected[key])) / sd / most for key, most in tolerances.items()
        }
    tolerances = {"mean": MEAN_IN_SDS, "sd": SD_SHARE, "q05": QUANTILE_IN_SDS, "q95": QUANTILE_IN_SDS}
    return {key: abs(found[key] - expected[key]) / expected["sd"] / most for key, most in tolerances.items()}


def disagreements_with_arviz(out: Path, posterior: dict[str, Any]) -> list[str]:
    draws = pandas.read_csv(out / "results.csv", index_col=["chain", "draw"])
    data = draws[list(posterior)].to_xarray()
    theirs = {"rhat": arviz.rhat(data), "ess": arviz.ess(data), "ess_tail": arviz.ess(data, method="tail")}
    return [
        f"ArviZ has {float(values[name])} for the {key} of {name}, and the run {own[key]}"
        for key, values in theirs.items()
        for name, own in posterior.items()
        if not math.isclose(float(values[name]), own[key], rel_tol=1e-3)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sinodal")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=1, help="the default seed, and then others")
    arguments = parser.parse_args()
    references = json.loads((arguments.folder / "expected.json").read_text())
    faults: list[str] = []
    print(
        f"{'posterior':17} {'evaluations':>11} {'least ess':>9} {'most rhat':>9}  worst share of a tolerance"
    )
    for name, reference in references.items():
        for seed in range(arguments.seeds):
            with tempfile.TemporaryDirectory() as scratch:
                path, out = Path(scratch, "study.toml"), Path(scratch, "out")
                path.write_text((f"seed = {100 + seed}\n" if seed else "") + study(name, arguments.folder))
                subprocess.run(
                    [arguments.sinodal, "run", path, "--out", out], check=True, capture_output=True
                )
                summary = json.loads((out / "summary.json").read_text())
                posterior = summary["posterior"]
                own = disagreements_with_arviz(out, posterior)
            worst, where = max(
                (share, f"{key} of {parameter}")
                for parameter, expected in reference["parameters"].items()
                for key, share in misses(parameter, posterior[parameter], expected).items()
            )
            ess = min(figures["ess"] for figures in posterior.values())
            rhat = max(figures["rhat"] for figures in posterior.values())
            print(f"{name:17} {summary['evaluations']:11,} {ess:9.0f} {rhat:9.4f}  {worst:.2f}, the {where}")
            own += [f"the {where} is off"] * (worst > 1) + ["too few effective draws"] * (ess < LEAST_ESS)
            own += [warning["message"] for warning in summary["warnings"]]
            faults += [f"{name}: {fault}" for fault in own]
    print("\n".join(faults) or f"All {len(references)} posteriors match.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
