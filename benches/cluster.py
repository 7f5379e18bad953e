"""A durable coordinator and its workers, as separate processes that speak TLS over loopback."""

import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from harness import Bench

START_SECONDS = 120


def trivial_sweep(points: int) -> str:
    return f"""
[model]
kind = "formula"
outputs = {{ y = "a * a" }}
[parameters]
a = {{ min = 0, max = 1 }}
[objective]
minimize = "y"
[experiment]
kind = "sweep"
design = "random"
samples = {points}
"""


@dataclass
class Submitted:
    # From submitting to having the outputs.
    seconds: float
    tasks: int
    # Summed over the workers.
    busy_seconds: float


@dataclass
class Cluster:
    bench: Bench
    access: Path
    # Its process id.
    coordinator: int

    def submit(self, study: str, *flags: str) -> Submitted:
        (self.bench.folder / "study.toml").write_text(study)
        out = self.access.parent / "fetched"
        command = [str(self.bench.binary), "submit", "study.toml", "--access", str(self.access)]
        seconds = self.bench.time(*command, "--wait", "--out", str(out), *flags).wall_seconds
        workers = json.loads((out / "run.json").read_text())["workers"]
        tasks, busy_seconds = (sum(worker[key] for worker in workers) for key in ("tasks", "busy_seconds"))
        return Submitted(seconds, tasks, busy_seconds)

    def await_workers(self, count: int) -> None:
        command = [str(self.bench.binary), "status", "--json", "--access", str(self.access)]
        deadline = time.monotonic() + START_SECONDS
        while (
            not self.access.exists() or len(json.loads(subprocess.check_output(command))["workers"]) < count
        ):
            if time.monotonic() > deadline:
                raise TimeoutError(f"the coordinator and its {count} workers did not start")
            time.sleep(0.25)


@contextmanager
def cluster(bench: Bench, workers: int) -> Iterator[Cluster]:
    """A fresh coordinator with so many one-thread workers."""
    state = Path(tempfile.mkdtemp(dir=bench.folder))
    with ExitStack() as processes:

        def start(*arguments: str) -> int:
            process = processes.enter_context(subprocess.Popen([bench.binary, *arguments, "--log", "error"]))
            processes.callback(process.kill)
            return process.pid

        started = Cluster(bench, state / "access.json", start("coordinator", "--state", str(state)))
        for _ in range(workers):
            start("worker", "--access", str(started.access), "--threads", "1")
        started.await_workers(workers)
        yield started
