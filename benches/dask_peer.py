"""Prints Dask's best rate on trivial tasks. task_rate.py runs this in a network of its own."""

import time
from typing import Any

import distributed

TASKS = 2000
ROUNDS = 3


def square(value: int) -> int:
    return value * value


if __name__ == "__main__":
    best = 0.0
    start: Any = distributed.Client  # It has no annotations.
    with start(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        for _ in range(ROUNDS):
            began = time.perf_counter()
            client.gather(client.map(square, range(TASKS), pure=False))
            best = max(best, TASKS / (time.perf_counter() - began))
    print(best)
