"""What a coordinator spends on each byte of results: receiving, storing and writing it as Parquet."""

import os
from pathlib import Path

from cluster import cluster
from harness import Bench

POINTS = 25_000
RESPONSES = 1000
STUDY = f"""
[model]
kind = "formula"
outputs = {{ y = "a * t" }}
[parameters]
a = {{ min = 0, max = 1 }}
[experiment]
kind = "sweep"
design = "random"
samples = {POINTS}
times = {{ from = 1, to = {RESPONSES}, count = {RESPONSES} }}
"""


def cpu_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def coordinator_seconds(bench: Bench) -> float:
    with cluster(bench, workers=1) as started:
        (bench.folder / "study.toml").write_text(STUDY)
        submit = [str(bench.binary), "submit", "study.toml", "--access", str(started.access), "--wait"]
        bench.time(*submit, "--format", "parquet")
        return cpu_seconds(started.coordinator)


def measure(bench: Bench) -> None:
    seconds = coordinator_seconds(bench)
    bench.show("Coordinator, CPU nanoseconds for a byte of results", 1e9 * seconds / (8 * POINTS * RESPONSES))
