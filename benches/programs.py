"""External programs that do nothing: a process for each evaluation beside xargs, and a persistent one."""

import sys

from harness import Bench

PROCESSES = 6000
REQUESTS = 100_000
ROUNDS = 3
ANSWER = '{"y": 1}'
PERSISTENT = """import json, sys
for line in sys.stdin:
    print(json.dumps({"y": json.loads(line)["parameters"]["a"] ** 2}), flush=True)
"""


def sweep(bench: Bench, model: str, points: int) -> float:
    study = f"""
        [model]
        kind = "command"
        outputs = ["y"]
        {model}
        [parameters]
        a = {{ min = 0, max = 1 }}
        [experiment]
        kind = "sweep"
        design = "grid"
        levels = {points}
    """
    seconds = bench.run(study, "--threads", "2").wall_seconds
    summary = bench.summary()
    if (summary["evaluations"], summary["failed"]) != (points, 0):
        raise RuntimeError(f"not every point was evaluated: {summary}")
    return seconds


def measure(bench: Bench) -> None:
    (bench.folder / "answers").write_text(f"{ANSWER}\n" * PROCESSES)
    xargs = ["xargs", "-a", "answers", "-d", r"\n", "-n1", "-P2", "/bin/echo"]
    ours = theirs = float("inf")
    for _ in range(ROUNDS):
        ours = min(ours, sweep(bench, f"command = ['/bin/echo', '{ANSWER}']", PROCESSES))
        theirs = min(theirs, bench.time(*xargs).wall_seconds)
    bench.show("Sinodal, processes a second", PROCESSES / ours)
    bench.show("xargs -P2, processes a second", PROCESSES / theirs)
    bench.at_most("ratio of times", ours / theirs, 1.3)

    (bench.folder / "model.py").write_text(PERSISTENT)
    model = f"command = ['{sys.executable}', 'model.py']\nfiles = ['model.py']\npersistent = true"
    seconds = min(sweep(bench, model, REQUESTS) for _ in range(ROUNDS))
    bench.at_least("persistent Python, evaluations a second", REQUESTS / seconds, 10_000)
