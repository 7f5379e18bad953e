"""One call for each experiment. Each only arranges its arguments as a study."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

from ._run import run

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

    from ._result import Result
    from ._run import Data

    Model = Callable[..., Any] | Mapping[str, Any]

# Any other keyword is a key of [experiment], or an argument of `run`.
SECTION_KEYS = {
    "model": (
        "outputs",
        "files",
        "timeout",
        "cores",
        "retries",
        "keep",
        "stochastic",
        "let",
        "derived",
        "inputs",
    ),
    "data": ("time", "columns", "by", "where", "holdout", "missing"),
    "objective": (
        *("sigma", "sigma_known", "weights", "norm", "prior_weights", "score"),
        *("likelihood", "degrees", "dispersion", "trials", "minimize", "maximize", "constraints"),
    ),
}
TOP_KEYS = ("title", "units", "objective", "methods", "robustness")


def sweep(model: Model, parameters: Mapping[str, Any], data: Data | None = None, **keys: Any) -> Result:
    """Evaluates `model` over a design: `samples` Sobol points, a grid of `levels`, or the rows of `file`.

    `keys` are arguments of `run`, such as `out`, `threads` and `vectorized`, or keys of the study.
    """
    keys.setdefault("design", "table" if "file" in keys else "grid" if "levels" in keys else "sobol")
    return _conduct("sweep", model, parameters, data, keys)


def sensitivity(model: Model, parameters: Mapping[str, Any], data: Data | None = None, **keys: Any) -> Result:
    """Finds which parameters matter: by Sobol indices from `samples` base samples, or by another `method`.

    `keys` are arguments of `run`, such as `out`, `threads` and `vectorized`, or keys of the study.
    """
    keys.setdefault("method", "morris" if "trajectories" in keys else "sobol")
    return _conduct("sensitivity", model, parameters, data, keys)


def fit(model: Model, parameters: Mapping[str, Any], data: Data | None = None, **keys: Any) -> Result:
    """Fits `model` to `data`. Without data, it minimises the number that `model` returns.

    `keys` are arguments of `run`, such as `out`, `threads` and `vectorized`, or keys of the study.
    """
    return _conduct("fit", model, parameters, data, keys)


def sample(model: Model, parameters: Mapping[str, Any], data: Data | None = None, **keys: Any) -> Result:
    """Draws from the posterior. Without data, the number that `model` returns is the log likelihood.

    `keys` are arguments of `run`, such as `out`, `threads` and `vectorized`, or keys of the study.
    """
    return _conduct("sample", model, parameters, data, keys)


def _conduct(
    kind: str, model: Model, parameters: Mapping[str, Any], data: Data | None, keys: dict[str, Any]
) -> Result:
    options = {name: keys.pop(name) for name in inspect.signature(run).parameters if name in keys}
    study = {name: keys.pop(name) for name in TOP_KEYS if name in keys}
    study.update(model={"function": model} if callable(model) else model, parameters=parameters)
    for section, names in SECTION_KEYS.items():
        given = {name: keys.pop(name) for name in names if name in keys}
        if given:
            study[section] = {**study.get(section, {}), **given}
    study["experiment"] = {"kind": kind, **keys}
    return run(study, data=data, **options)
