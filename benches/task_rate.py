"""Tasks of one trivial evaluation on two one-thread workers, beside Dask calling a function."""

import subprocess
import sys
from pathlib import Path

from cluster import cluster, trivial_sweep
from harness import Bench

TASKS = 30_000
ROUNDS = 3
# Dask listens without a password, so it gets a network with nothing but loopback.
ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def measure(bench: Bench) -> None:
    ours = 0.0
    for _ in range(ROUNDS):
        with cluster(bench, workers=2) as started:
            run = started.submit(trivial_sweep(TASKS), "--task-size", "1")
        if run.tasks != TASKS:
            raise RuntimeError(f"{TASKS} points took {run.tasks} tasks")
        ours = max(ours, run.tasks / run.seconds)
    bench.at_least("Sinodal, stored tasks a second", ours, 5000)
    peer = [sys.executable, str(Path(__file__).with_name("dask_peer.py"))]
    theirs = float(subprocess.check_output([*ISOLATED, *peer]))
    bench.show("Dask, tasks a second", theirs)
    bench.at_least("ratio", ours / theirs, 10)
