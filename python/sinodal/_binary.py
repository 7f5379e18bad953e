"""Finding the binary, and seeing one of its commands through."""

from __future__ import annotations

import contextlib
import functools
import json
import logging
import os
import re
import signal
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from ._errors import RunError
from ._progress import Bar
from ._staging import STUDY_FILE

BAD_USAGE = 2
OUT_OF_TIME = (3, 4)
INTERRUPTED = 130

log = logging.getLogger("sinodal")


@dataclass
class Ending:
    code: int = 0
    stdout: str = ""
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def problems(self) -> str:
        """The errors. A place in a study that the user never saw as a file is named by its section."""

        def name_the_section(place: re.Match[str]) -> str:
            above = Path(place[1]).read_text(encoding="utf-8").split("\n")[: int(place[2])]
            headings = [line for line in above if re.fullmatch(r"\[.*\]", line)]
            return f"--> {headings[-1]} of the study" if headings else "--> the study"

        return re.sub(
            rf"--> (.*{re.escape(STUDY_FILE)}):(\d+):\d+", name_the_section, "\n\n".join(self.errors)
        )


@functools.lru_cache(maxsize=None)
def binary() -> Path:
    """The one that came in this package's wheel. Another on PATH might be of another release."""
    from importlib import metadata

    name = "sinodal.exe" if os.name == "nt" else "sinodal"
    places = [Path(sysconfig.get_path("scripts")) / name]
    with contextlib.suppress(metadata.PackageNotFoundError):
        places[:0] = [
            Path(str(file.locate())) for file in metadata.files("sinodal") or [] if file.name == name
        ]
    # Where `pip install --target` puts it.
    places.insert(0, Path(__file__).parents[1] / "bin" / name)
    for place in places:
        if place.is_file():
            return place.resolve()
    raise RunError(f"the sinodal binary is not at {places[-1]}; install the package again with pip")


def interpreter() -> str:
    """This Python by a name on PATH, so that a study means the same on a worker with its own environment."""
    versioned = "python{}.{}".format(*sys.version_info)
    own = Path(sys.executable)
    return versioned if own.with_name(versioned).exists() else own.name


def supervise(arguments: list[str], progress: bool | None) -> Ending:
    """After Ctrl-C, it waits for the binary to store what it has, and raises `KeyboardInterrupt`."""
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)])
    # With a fixed hash seed, a model that loops over a set repeats itself.
    environment = {"PYTHONHASHSEED": "0", **os.environ, "PATH": path}
    command, ending = [str(binary()), "--log-format=json", *arguments], Ending()
    with tempfile.TemporaryFile() as stdout, contextlib.closing(Bar(progress)) as bar:
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=stdout, stderr=pipe, env=environment) as process:
            assert process.stderr is not None
            try:
                for line in process.stderr:
                    _note(line.decode(errors="replace").rstrip(), ending, bar)
                ending.code = process.wait()
            except BaseException:
                _stop(process)
                raise
        stdout.seek(0)
        ending.stdout = stdout.read().decode(errors="replace")
    if ending.code in (INTERRUPTED, -signal.SIGINT):
        raise KeyboardInterrupt
    return ending


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        # Elsewhere the end of its stdin tells it. Here a forked child of ours might hold that open.
        if os.name == "posix":
            process.send_signal(signal.SIGINT)
        process.communicate()
    finally:
        # After a second Ctrl-C. That loses nothing that was stored.
        process.kill()


def _note(line: str, ending: Ending, bar: Bar) -> None:
    try:
        event = json.loads(line)
        level, message = event["level"], event["message"]
    except (ValueError, TypeError, KeyError):
        # A mistake in the arguments is found before the log has its format.
        ending.errors += [line] if line.startswith(("error", "thread")) else []
        return
    if "done" in event:
        bar.show(event["done"], event["total"], message)
    elif level == "ERROR":
        ending.errors.append(event.get("rendered", message))
    elif level == "WARN":
        ending.warnings.append(message)
        log.info(message)
    else:
        log.info(message.strip())
