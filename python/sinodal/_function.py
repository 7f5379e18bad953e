"""A study whose model is a function, as one whose model is a program."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

from ._binary import interpreter
from ._call import CALL_FILE, REQUEST_KEYS, Call
from ._columns import TIME_ARGUMENTS, Columns, words_in
from ._errors import StudyError
from ._packing import PackedFunction
from ._staging import Staging
from ._trial import find_shapes


def as_program(study: dict[str, Any], staging: Staging) -> dict[str, Any]:
    """Changes `study`, which must be a copy. One without a function stays as it is."""
    model = study.get("model")
    if not isinstance(model, dict) or "function" not in model:
        return study
    for section in ("parameters", "data", "objective", "experiment"):
        if not isinstance(study.get(section, {}), dict):
            raise StudyError(f"`{section}` is a {type(study[section]).__name__}; give a dict")
    packed: PackedFunction = model.pop("function")
    chosen = _as_list(model.pop("outputs", None))
    columns = Columns(study)
    call = _read_signature(packed, study, columns)
    columns.provide_for(call)

    folder = staging.part("function", packed.identity, lambda: packed.files)
    program = {"kind": "command", "command": [interpreter(), "-B", "-m", f"{__package__}._serve"], "cores": 1}
    files = [*sorted(folder.iterdir()), *_as_list(model.get("files"))]
    model.update({**program, **model, "files": files})
    if chosen:
        call.names = chosen
        call.shapes = {
            name: None if columns.has_times or columns.frame is not None else [] for name in chosen
        }
    else:
        call.names = [columns.measured(call) or ("value" if "y" in study.get("parameters", {}) else "y")]
        call.shapes = _as_series(find_shapes(call, study, columns, staging), study, columns)
    columns.settle(call)
    model.update(outputs=call.outputs(), persistent=True)
    model["files"].append(staging.file("call", CALL_FILE, call.to_json()))
    if _gains_from_batches(study):
        model.setdefault("batch", "auto")
    _choose_objective(study)
    return study


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, (list, tuple)) else [] if value is None else [value]


def _read_signature(packed: PackedFunction, study: dict[str, Any], columns: Columns) -> Call:
    parameters = study.get("parameters", {})
    try:
        signature = list(inspect.signature(packed.function).parameters.values())
    except (TypeError, ValueError):
        signature = [inspect.Parameter("any", inspect.Parameter.VAR_KEYWORD)]
    named = {
        each.name: each for each in signature if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    takes_any = any(each.kind is each.VAR_KEYWORD for each in signature)
    passed = [name for name in parameters if name in named or takes_any]
    constants = [name for name in passed if not isinstance(parameters[name], Mapping)]
    call = Call(
        free=[name for name in passed if name not in constants],
        constants=constants,
        whole=[name for name in constants if type(parameters[name]) is int],
        columns=[],
        request_keys=[],
        time=None,
        is_vectorized="batch" in study["model"],
        names=[],
    )
    _refuse_unused(parameters, passed, list(named), study)
    for argument in signature:
        name, is_needed = argument.name, argument.default is argument.empty
        if argument.kind is argument.POSITIONAL_ONLY and is_needed:
            raise StudyError(
                f"the model takes `{name}` only by position; wrap it in a function of keyword arguments"
            )
        if name not in named or name in parameters:
            continue
        if (name in TIME_ARGUMENTS or name == columns.time) and columns.has_times and call.time is None:
            call.time = name
        elif columns.has(name):
            call.columns.append(name)
        elif name in REQUEST_KEYS:
            call.request_keys.append(name)
        elif is_needed and name in TIME_ARGUMENTS:
            raise StudyError(
                f"the model takes `{name}`, and the study has no times; "
                "give `times`, or name the data's column with `time`"
            )
        elif is_needed and columns.is_in_file:
            call.columns.append(name)
        elif is_needed:
            raise StudyError(
                f"the model takes `{name}`, which is neither a parameter nor a column of the data; "
                f"its arguments are passed by name, and the parameters are {list(parameters)}"
            )
    return call


def _refuse_unused(
    parameters: dict[str, Any], passed: list[str], arguments: list[str], study: dict[str, Any]
) -> None:
    """A misspelt parameter would leave an argument at its default, and seem to have no effect."""
    used = words_in([study.get("objective"), study["model"].get("let"), study["model"].get("derived")])
    for name in parameters:
        if name not in passed and name not in used:
            raise StudyError(
                f"the model has no argument for the parameter `{name}`; it takes {arguments}, by name"
            )


def _as_series(
    shapes: dict[str, list[int]], study: dict[str, Any], columns: Columns
) -> dict[str, list[int] | None]:
    """Arrays are series where there are times, or can be. Otherwise each entry is an output."""
    lengths = {tuple(shape) for shape in shapes.values()}
    experiment = study.setdefault("experiment", {})
    if (
        not columns.has_times
        and "data" not in study
        and experiment.get("kind") in ("sweep", "sensitivity", "simulate")
    ):
        if len(lengths) == 1 and len(length := lengths.pop()) == 1 and length[0] > 1:
            experiment["times"] = range(length[0])
            return dict.fromkeys(shapes)
    if columns.has_times or columns.frame is not None:
        return {name: None if shape else [] for name, shape in shapes.items()}
    return {name: [] if shape == [1] else shape for name, shape in shapes.items()}


def _gains_from_batches(study: dict[str, Any]) -> bool:
    """A quick function does, unless a fit's memory of its points, a timeout or kept files need each alone."""
    is_fit = study.get("experiment", {}).get("kind") == "fit"
    return not is_fit and "robustness" not in study and not {"timeout", "keep"} & study["model"].keys()


def _choose_objective(study: dict[str, Any]) -> None:
    outputs, objective = study["model"]["outputs"], study.get("objective", {})
    key = {"fit": "minimize", "sample": "maximize"}.get(str(study.get("experiment", {}).get("kind")))
    if key and "data" not in study and len(outputs) == 1 and not {"minimize", "maximize"} & objective.keys():
        study["objective"] = {key: outputs[0], **objective}
