"""From a call to a command of the binary, and from its end to a result."""

from __future__ import annotations

import os
import re
import shlex
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._binary import BAD_USAGE, OUT_OF_TIME, Ending, supervise
from ._errors import RunError, SinodalWarning, StudyError
from ._fingerprint import Fingerprint
from ._function import as_program
from ._packing import PackedFunction
from ._parameters import parameter_tables
from ._result import Result, read_failures
from ._staging import Staging, is_frame, setting

if TYPE_CHECKING:
    import pandas

    Data = pandas.DataFrame | str | os.PathLike[str] | Mapping[str, Any]

# Enough that a request's own cost hardly counts, and few enough for a slow function to show progress.
USUAL_BATCH = 1024
USUAL_FOLDER = Path("sinodal-out")


def run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    *,
    data: Data | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    slurm: int | None = None,
    sbatch: str | Sequence[str] = (),
    listen: str | None = None,
    access: str | os.PathLike[str] | None = None,
    vectorized: bool | int = False,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    extend: bool = False,
    retry_failed: bool = False,
    time_limit: str | None = None,
    format: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Runs a study, or resumes it.

    Args:
        study: A study file, or a dict of the same keys. A dict's `model` may be a function.
        data: A data frame, a file, or the keys of `[data]`.
        out: The output folder. Left out, a dict gets one of its own under `sinodal-out`.
        seed: It fixes every random choice.
        threads: How many evaluations run at once on this machine.
        slurm: How many workers to keep on Slurm.
        sbatch: Options for each of those jobs, such as "--time=2:00:00".
        listen: An address at which other workers may join.
        access: The access file of a coordinator, which is to run the study.
        vectorized: Whether the model takes arrays of points; or the most points that it takes at once.
        overrides: Keys to replace in a study file, as in `{"experiment.starts": 64}`.
        overwrite: Discard the run that `out` holds.
        extend: Add samples, starts or replicates to the run that `out` holds.
        retry_failed: Evaluate its failed points again.
        time_limit: Stop by then, as in "8h", with a partial result.
        format: "parquet" writes the table of results in that format.
        progress: Whether to show a bar. Left out, a terminal and a notebook show one.

    Raises:
        StudyError: For a bad study, or a folder that holds another.
        RunError: Where the run gives no answer.
    """
    batch = USUAL_BATCH if vectorized is True else vectorized or None
    flags = _flags(
        {"threads": threads, "slurm": slurm, "listen": listen, "extend": extend, "time_limit": time_limit},
        {"access": access, "overwrite": overwrite, "retry_failed": retry_failed, "format": format},
    )
    sbatch = shlex.split(sbatch) if isinstance(sbatch, str) else sbatch
    if sbatch and slurm is None:
        raise StudyError("`sbatch` is for the jobs of `slurm`; add slurm=N")

    keys = _gather(study, data, seed, batch) if isinstance(study, Mapping) else None
    if out is None:
        out = _folder_for_file(study) if keys is None else _folder_for_keys(keys)
    with Staging(Path(out).absolute()) as staging:
        replaced = dict(overrides or {})
        if isinstance(study, Mapping):
            assert keys is not None
            words = [str(staging.write_study(as_program(keys, staging))), "--paths-from=."]
        else:
            words = [os.path.abspath(study)]
            given = {"seed": seed, "model.batch": batch}
            replaced.update({key: value for key, value in given.items() if value is not None})
            # An override's path would begin at the study's folder.
            for key, value in _data_keys(data).items():
                is_path = key == "file" and not is_frame(value)
                replaced[f"data.{key}"] = Path(value).absolute() if is_path else value
        words += [
            f"--set={setting(key, staging.plain(value, key))}"
            for key, value in replaced.items()
            if value is not None
        ]
        command = [
            "run" if access is None else "submit",
            *words,
            f"--out={staging.out}",
            "--supervised",
            *flags,
        ]
        ending = supervise([*command, "--", *sbatch] if sbatch else command, progress)
        if ending.code == BAD_USAGE:
            raise StudyError(_refusal(ending, staging))
        staging.accept()
    return _conclude(ending, staging.out)


def _flags(local: dict[str, Any], anywhere: dict[str, Any]) -> list[str]:
    given = {
        name: value
        for name, value in {**local, **anywhere}.items()
        if value is not None and value is not False
    }
    for name in local:
        if name in given and "access" in given:
            raise StudyError(
                f"`{name}` is for a run on this machine, and `access` sends the run away; leave one out"
            )
    return [
        "--" + name.replace("_", "-") + ("" if value is True else f"={value}")
        for name, value in given.items()
    ]


def _data_keys(data: Data | None) -> dict[str, Any]:
    if data is None:
        return {}
    return dict(data) if isinstance(data, Mapping) else {"file": data}


def _gather(
    study: Mapping[str, Any], data: Data | None, seed: int | None, batch: int | None
) -> dict[str, Any]:
    """A copy of the study with the call's arguments in it, and its function packed."""
    keys = {name: dict(value) if isinstance(value, Mapping) else value for name, value in study.items()}
    if callable(keys.get("model")):
        keys["model"] = {"function": keys["model"]}
    keys["data"] = {**_data_keys(keys.get("data")), **_data_keys(data)} or None
    if seed is not None:
        keys["seed"] = seed
    if isinstance(keys.get("model"), dict):
        model = keys["model"]
        if batch is not None:
            model["batch"] = batch
        if "function" in model:
            model["function"] = PackedFunction(model["function"])
    if isinstance(keys.get("parameters"), dict):
        keys["parameters"] = parameter_tables(keys["parameters"])
    return {name: value for name, value in keys.items() if value is not None}


def _folder_for_file(study: Any) -> Path:
    """The one that the command line would choose."""
    path = Path(study) / "study.toml" if Path(study).is_dir() else Path(study)
    is_named_by_folder = path.stem == "study" and path.parent.name not in ("", "..")
    return Path((path.parent.name if is_named_by_folder else path.stem) + "-out")


def _folder_for_keys(keys: dict[str, Any]) -> Path:
    """The same call finds it again, and a changed one leaves it alone."""
    experiment = keys.get("experiment")
    kind = re.sub(r"\W", "", str(experiment.get("kind", ""))) if isinstance(experiment, dict) else ""
    try:
        digest = Fingerprint(keys, carries=lambda module: False).digest
    except Exception as error:
        raise StudyError(f"the study holds something that no study file could: {error}") from None
    return USUAL_FOLDER / f"{kind or 'study'}-{digest[:12]}"


def _in_python_terms(message: str) -> str:
    message = re.sub(r"--out (\S+)\. ", r"out='\1'. ", message)
    for flag, argument in [
        ("`run --extend`", "extend"),
        ("--overwrite", "overwrite"),
        ("--retry-failed", "retry_failed"),
    ]:
        message = message.replace(flag, f"{argument}=True")
    return message


def _refusal(ending: Ending, staging: Staging) -> str:
    message = ending.problems()
    if staging.has_other("function"):
        message = re.sub(
            r"model\.files was .*", "the function has changed, or a value that it reads", message
        )
    return _in_python_terms(message)


def _conclude(ending: Ending, out: Path) -> Result:
    failures = read_failures(out)
    example = f"\n\nOne that failed, {failures[0]}" if failures else ""
    if ending.code != 0 and not (ending.code in OUT_OF_TIME and (out / "summary.json").exists()):
        stopped = (
            "the time was up before any result came"
            if ending.code in OUT_OF_TIME
            else f"sinodal ended with code {ending.code}"
        )
        raise RunError(_in_python_terms("\n".join(ending.errors) or stopped) + example)
    result = Result(out, ending.stdout)
    found = [(warning["code"], warning["message"]) for warning in result.summary["warnings"]]
    found += [("log", message) for message in ending.warnings]
    if failures and all(code != "failed-evaluations" for code, _ in found):
        found.append(("failed-evaluations", "The model failed at some points."))
    for code, message in found:
        details = example if code == "failed-evaluations" else ""
        warnings.warn(
            f"{code}: {_in_python_terms(message)}{details}", SinodalWarning, stacklevel=_depth_of_caller()
        )
    return result


def _depth_of_caller() -> int:
    """That of the first frame outside this package, as `warnings.warn` counts."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, depth = frame.f_back, depth + 1
    return depth
