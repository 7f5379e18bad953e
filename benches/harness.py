"""What every benchmark needs: a timed run of the binary, and a verdict on a figure."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Timing:
    """Of the whole process: start-up, gRPC, store and output files."""

    wall_seconds: float
    cpu_seconds: float
    peak_mebibytes: float


@dataclass
class Bench:
    binary: Path
    folder: Path
    misses: int = 0

    @property
    def out(self) -> Path:
        return self.folder / "out"

    def run(self, study: str, *flags: str) -> Timing:
        """Runs a study afresh into `self.out`."""
        (self.folder / "study.toml").write_text(study)
        return self.time(str(self.binary), "run", "study.toml", "--out", "out", "--overwrite", *flags)

    def time(self, *command: str) -> Timing:
        log = self.folder / "log.txt"
        with log.open("w") as output:
            began = time.perf_counter()
            process = subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
            wall_seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read_text()}")
        return Timing(wall_seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)

    def summary(self) -> Any:
        return json.loads((self.out / "summary.json").read_text())

    def show(self, label: str, value: float) -> None:
        print(f"{label:<58}{figure(value):>12}", flush=True)

    def at_least(self, label: str, value: float, target: float) -> None:
        self._judge(label, value, f"at least {figure(target)}", value >= target)

    def at_most(self, label: str, value: float, target: float) -> None:
        self._judge(label, value, f"at most {figure(target)}", value <= target)

    def _judge(self, label: str, value: float, target: str, is_met: bool) -> None:
        self.misses += not is_met
        print(f"{label:<58}{figure(value):>12}   {target}: {'met' if is_met else 'MISSED'}", flush=True)


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
