"""Running a study through the binary."""

import json
import subprocess
from pathlib import Path
from typing import Any


class RunFailedError(Exception):
    """Its text has the exit code and what the binary said."""


def summary_of(binary: Path, folder: Path, time_limit_seconds: float) -> Any:
    """Runs the folder's study.toml."""
    run = subprocess.run(
        [binary, "run", "study.toml", "--out", "out"],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=time_limit_seconds,
        check=False,
    )
    if run.returncode != 0:
        raise RunFailedError(f"exit {run.returncode}: {run.stderr.strip()}")
    return json.loads((folder / "out" / "summary.json").read_text())
