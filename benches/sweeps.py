"""What the sweep benchmarks share: Sinodal and its peers in turn, on the same points."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from harness import Bench
from numpy.typing import NDArray

Array = NDArray[np.float64]
Objectives = Callable[[Array], Array]

ROUNDS = 3


@dataclass
class Sweep:
    """`study` lacks only the number of samples. Each peer is compiled before it is timed."""

    study: str
    points: int
    peer_points: int
    peers: dict[str, Objectives]
    exact: Objectives
    checked_points: int
    tolerance: float
    target: float


def measure_sweep(bench: Bench, sweep: Sweep) -> None:
    ours, theirs, found = 0.0, dict.fromkeys(sweep.peers, 0.0), {}
    for _ in range(ROUNDS):
        timing = bench.run(f"{sweep.study}samples = {sweep.points}", "--threads", "1")
        ours = max(ours, sweep.points / timing.cpu_seconds)
        with (bench.out / "results.csv").open() as table:
            numbers = range(1, table.readline().count(","))
            rows = np.loadtxt(table, delimiter=",", usecols=numbers, max_rows=sweep.checked_points)
        for name, peer in sweep.peers.items():
            began = time.process_time()
            found[name] = peer(rows[: sweep.peer_points, :-1])
            theirs[name] = max(theirs[name], sweep.peer_points / (time.process_time() - began))

    reference = sweep.exact(rows[:, :-1])
    for name, rate in theirs.items():
        bench.show(f"{name}, evaluations per CPU second", rate)
        errors = np.abs(found[name] / reference[: sweep.peer_points] - 1)
        bench.show(f"{name}, worst relative error of {len(errors):,}", errors.max())
    errors = np.abs(rows[:, -1] / reference - 1)
    bench.show("Sinodal, evaluations per CPU second", ours)
    bench.show("Sinodal, median relative error", float(np.median(errors)))
    bench.at_most(f"Sinodal, worst relative error of {len(errors):,}", errors.max(), sweep.tolerance)
    bench.at_least("Times the fastest peer", ours / max(theirs.values()), sweep.target)
