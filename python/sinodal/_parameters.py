"""The ways to write parameters in Python, as the tables of a study."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ._errors import StudyError


def parameter_tables(parameters: Mapping[str, Any]) -> dict[str, Any]:
    if "bounds" in parameters and "names" in parameters:
        return _from_salib(parameters)
    return {str(name): _table(value) for name, value in parameters.items()}


def _table(value: Any) -> Any:
    """Two numbers are bounds, and any other sequence is a list of choices."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, (tuple, list, range)):
        return dict(value) if isinstance(value, Mapping) else value
    is_bound = [end is None or (isinstance(end, Real) and not isinstance(end, bool)) for end in value]
    if is_bound != [True, True] or isinstance(value, range):
        return {"choices": list(value)}
    ends = [("min", value[0], -math.inf), ("max", value[1], math.inf)]
    return {key: end for key, end, unbounded in ends if end not in (None, unbounded)}


def _from_salib(problem: Mapping[str, Any]) -> dict[str, Any]:
    names = [str(name) for name in problem["names"]]
    columns = {"bounds": problem["bounds"], "dists": problem.get("dists"), "groups": problem.get("groups")}
    for key, column in columns.items():
        if column is not None and len(column) != len(names):
            raise StudyError(
                f"the SALib problem has {len(names)} names and {len(column)} {key}; give one for each name"
            )
    if len(set(names)) < len(names):
        raise StudyError("the SALib problem has a name twice; give each parameter its own")
    dists, groups = columns["dists"], columns["groups"]
    tables = {}
    for at, name in enumerate(names):
        tables[name] = _distribution(
            name, "unif" if dists is None else dists[at], list(problem["bounds"][at])
        )
        # SALib lists a parameter that stands alone under its own name.
        if groups is not None and (groups[at] != name or list(groups).count(name) > 1):
            tables[name]["group"] = str(groups[at])
    return tables


def _distribution(name: str, kind: str, bounds: list[float]) -> dict[str, Any]:
    if kind == "triang" and len(bounds) == 2:
        bounds = [0, *bounds]
    shape = (kind, len(bounds))
    if shape in [("unif", 2), ("logunif", 2)]:
        return {"min": bounds[0], "max": bounds[1], **({"scale": "log"} if kind == "logunif" else {})}
    if shape == ("norm", 2):
        return {"distribution": "normal", "mean": bounds[0], "sd": bounds[1]}
    if shape == ("truncnorm", 4):
        return {"distribution": "normal", **dict(zip(("min", "max", "mean", "sd"), bounds))}
    if shape == ("lognorm", 2):
        return {"distribution": "log-normal", "median": math.exp(bounds[0]), "gsd": math.exp(bounds[1])}
    if shape == ("triang", 3):
        low, high, share = bounds
        return {"distribution": "triangular", "min": low, "mode": low + share * (high - low), "max": high}
    raise StudyError(
        f"`{name}` has SALib's distribution {kind!r} with {len(bounds)} bounds, which is not known; "
        "use unif, logunif, norm or lognorm with two, triang with three, or truncnorm with four"
    )


def trial_value(parameter: Any, share: float, prefers_start: bool) -> Any:
    """A plausible value, about `share` of the way through the range. No result depends on it."""
    if not isinstance(parameter, Mapping):
        return parameter
    keys = {**parameter.get("prior", {}), **parameter}
    if "start" in keys and (prefers_start or not {"min", "max"} <= keys.keys()):
        value = keys["start"]
    elif "choices" in keys:
        value = keys["choices"][int(share * len(keys["choices"]))]
    elif "min" in keys and "max" in keys:
        low, high = keys["min"], keys["max"]
        value = (
            low * (high / low) ** share
            if keys.get("scale") == "log" and 0 < low < high
            else low + share * (high - low)
        )
    else:
        centres = [keys[key] for key in ("mean", "median", "location") if key in keys]
        value = min(
            max(centres[0] if centres else share, keys.get("min", -math.inf) + share),
            keys.get("max", math.inf) - share,
        )
    if "choices" in keys:
        return value
    return round(value) if keys.get("integer") else float(value)
