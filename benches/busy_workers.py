"""How busy a coordinator keeps 200 workers whose evaluations sleep."""

import subprocess
from pathlib import Path

from cluster import cluster, trivial_sweep
from harness import Bench

WORKERS = 200
POINTS = 40_000
POINT_MILLISECONDS = 50
# Workers that sleep need no optimiser.
SLEEPERS = ["cargo", "bench", "--quiet", "--profile", "dev", "--bench", "sleeping_workers", "--"]


def measure(bench: Bench) -> None:
    project = Path(__file__).parent.parent
    subprocess.run([*SLEEPERS[:-1], "--no-run"], cwd=project, check=True)
    with cluster(bench, workers=0) as started:
        command = [*SLEEPERS, str(started.access), str(WORKERS), str(POINT_MILLISECONDS)]
        with subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE) as sleepers:
            try:
                started.await_workers(WORKERS)
                tasks = started.submit(trivial_sweep(POINTS)).tasks
                seconds = float(sleepers.communicate(timeout=30)[0])
            finally:
                sleepers.kill()
    bench.show("tasks", tasks)
    bench.show("seconds from the first task to the last result", seconds)
    # Only the sleep that was asked for counts: not oversleeping, and not second copies of a task.
    bench.at_least(
        f"busy share of {WORKERS} workers", POINTS * POINT_MILLISECONDS / 1000 / WORKERS / seconds, 0.95
    )
