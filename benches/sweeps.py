"""What the sweep benchmarks share: Sinodal and its peers in turn, on the same points."""

import time
from dataclasses import dataclass
from statistics import median

import numpy as np
from harness import Bench
from ode_problem import Array, Objectives, OdeProblem
from peers import BATCH

ROUNDS = 5
PEER_SECONDS = 1.5


@dataclass
class Sweep:
    problem: OdeProblem
    points: int
    peers: dict[str, Objectives]
    exact: Objectives
    # A multiple of the peers' batch.
    checked_points: int
    tolerance: float
    target: float


def run_peer(peer: Objectives, points: Array) -> tuple[float, Array]:
    """Evaluations per CPU second, and the objectives of as many points as there was time for."""
    found: list[Array] = []
    began = time.process_time()
    for part in np.split(points, len(points) // BATCH):
        found.append(peer(part))
        if time.process_time() - began > PEER_SECONDS:
            break
    return len(found) * BATCH / (time.process_time() - began), np.concatenate(found)


def measure_sweep(bench: Bench, sweep: Sweep) -> None:
    ours: list[float] = []
    theirs: dict[str, list[tuple[float, Array]]] = {name: [] for name in sweep.peers}
    for _ in range(ROUNDS):
        ours.append(sweep.points / bench.run(sweep.problem.sweep(sweep.points), "--threads", "1").cpu_seconds)
        with (bench.out / "results.csv").open() as table:
            numbers = range(1, table.readline().count(","))
            rows = np.loadtxt(table, delimiter=",", usecols=numbers, max_rows=sweep.checked_points)
        for name, peer in sweep.peers.items():
            theirs[name].append(run_peer(peer, rows[:, :-1]))

    reference = sweep.exact(rows[:, :-1])
    rates = {name: median(rate for rate, _ in rounds) for name, rounds in theirs.items()}
    for name, rate in rates.items():
        found = theirs[name][0][1]
        errors = np.abs(found / reference[: len(found)] - 1)
        bench.show(f"{name}, evaluations per CPU second", rate)
        # A peer that solved some other problem would make the ratio meaningless.
        bench.at_most("  median relative error", float(np.median(errors)), sweep.tolerance)
        bench.show(f"  worst of {len(errors):,}", errors.max())
    errors = np.abs(rows[:, -1] / reference - 1)
    bench.show("Sinodal, evaluations per CPU second", median(ours))
    bench.show("  median relative error", float(np.median(errors)))
    bench.at_most(f"  worst of {len(errors):,}", errors.max(), sweep.tolerance)
    bench.at_least("Times the fastest peer", median(ours) / max(rates.values()), sweep.target)
