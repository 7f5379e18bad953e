"""Calling a function once, to learn the names and shapes of its outputs.

`sinodal check` makes the call, so it has the folder and the timeout of any other, and changes nothing here.
"""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._binary import BAD_USAGE, supervise
from ._call import CALL_FILE, Call
from ._errors import RunError, StudyError
from ._parameters import trial_value
from ._staging import STUDY_FILE, Staging, as_toml

if TYPE_CHECKING:
    from ._columns import Columns

# Of the way through each range. The very middle is often zero, where a model may fail.
SHARES = (0.53, 0.29, 0.77, 0.07, 0.94)
SHAPES_FILE = "shapes.json"


def find_shapes(
    call: Call, study: dict[str, Any], columns: Columns, staging: Staging
) -> dict[str, list[int]]:
    model = staging.plain(
        {key: study["model"].get(key) for key in ("kind", "command", "files", "timeout", "cores")}, "model"
    )
    parameters = staging.plain(study.get("parameters", {}), "parameters")
    try:
        requests = [_request(call, parameters, columns, share) for share in SHARES]
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        # The binary will say what is wrong with the parameters.
        return {call.names[0]: []}

    def find() -> dict[str, bytes]:
        findings = []
        for request in requests:
            findings.append(_try(model, call, request))
            if "shapes" in findings[-1]:
                return {SHAPES_FILE: json.dumps(findings[-1]["shapes"]).encode()}
        raise RunError(
            f"the model failed at all {len(requests)} points that were tried to learn its outputs. "
            f"If it works elsewhere, name them with `outputs`. At {requests[0]['parameters']}:\n"
            + findings[0]["traceback"].rstrip()
        )

    # A resumed run does not pay for it again.
    identity = json.dumps([Path(model["files"][0]).parent.name, requests[0]]).encode() + call.to_json()
    shapes: dict[str, list[int]] = json.loads(
        (staging.part("trial", identity, find) / SHAPES_FILE).read_bytes()
    )
    return shapes


def _request(call: Call, parameters: dict[str, Any], columns: Columns, share: float) -> dict[str, Any]:
    times, settings, inputs = columns.trial_keys(call)
    values = {
        name: trial_value(parameters[name], share, share == SHARES[0]) for name in call.free + call.constants
    }
    # A model that mixes up its points and its times then fails.
    count = 3 if len(times) == 2 else 2

    def for_each_point(value: Any) -> Any:
        return [value] * count if call.is_vectorized else value

    given = {name: for_each_point(value) for name, value in {**values, **settings}.items()}
    return {
        "parameters": given,
        "seed": for_each_point(1),
        "index": for_each_point(0),
        "times": times,
        "inputs": inputs,
    }


def _try(model: dict[str, Any], call: Call, request: dict[str, Any]) -> Any:
    with tempfile.TemporaryDirectory(prefix="sinodal-") as scratch:
        call_file, request_file, finding, study = (
            Path(scratch, name) for name in (CALL_FILE, "request", "finding", STUDY_FILE)
        )
        call_file.write_bytes(call.to_json())
        request_file.write_text(json.dumps(request))
        command, files = (
            [*model["command"], str(request_file), str(finding)],
            [*model["files"], call_file.as_posix()],
        )
        program = {**model, "command": command, "files": files, "outputs": ["y"]}
        study.write_bytes(
            as_toml({"model": program, "parameters": {"x": 0}, "experiment": {"kind": "simulate"}})
        )
        ending = supervise(["check", str(study), "--paths-from=."], progress=False)
        if ending.code == BAD_USAGE:
            raise StudyError(ending.problems())
        if finding.exists():
            return json.loads(finding.read_bytes())
        return {
            "traceback": "\n".join(
                line for line in ending.stdout.splitlines() if "trial evaluation failed with" in line
            )
        }
