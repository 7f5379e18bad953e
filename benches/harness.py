"""What every benchmark needs: a timed run of the binary, and a verdict on a figure."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A child's peak memory begins at its parent's, so the parent is a small process without the peers in it.
TIMER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as figures:
    print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, file=figures)
sys.exit(status != 0)
"""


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
        log, figures = self.folder / "log.txt", self.folder / "timing.txt"
        with log.open("w") as output:
            timed = [sys.executable, "-S", "-c", TIMER, str(figures), *command]
            status = subprocess.call(timed, cwd=self.folder, stdout=output, stderr=output)
        if status != 0:
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read_text()}")
        return Timing(*map(float, figures.read_text().split()))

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
