"""The program that holds the user's function. Stored studies name it: `python -m sinodal._serve`.

Given the names of two files, it tries the request in the first, and describes the value in the second.
"""

from __future__ import annotations

import json
import linecache
import os
import pickle
import random
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy

from ._call import CALL_FILE, FUNCTION_FILE, BadValue, Call

# The worker takes it to mean that this machine cannot run the program, and marks no point.
CANNOT_START = 127


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Whatever the function prints then goes to stderr, even from C, and it cannot read a request."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr = open(
        2, "w", buffering=1, encoding="utf-8", errors="backslashreplace", closefd=False
    )
    return requests, answers


def load_function() -> Callable[..., Any]:
    sys.path.insert(0, os.getcwd())
    loaded: tuple[Callable[..., Any], dict[str, dict[int, str]]] = pickle.loads(
        Path(FUNCTION_FILE).read_bytes()
    )
    function, sources = loaded
    for file, lines in sources.items():
        whole = [lines.get(number, "\n") for number in range(1, max(lines, default=0) + 1)]
        linecache.cache[file] = (0, None, whole, file)
    return function


def seed_generators(seed: int) -> None:
    """So that a function which draws from Python's or NumPy's own generator repeats itself."""
    random.seed(seed)
    numpy.random.seed(seed)


def next_draws() -> tuple[float, float]:
    return random.random(), numpy.random.random()


def evaluate(function: Callable[..., Any], call: Call, request: dict[str, Any]) -> Any:
    seed_generators(request["seed"][0] if call.is_vectorized else request["seed"])
    return function(**call.arguments(request))


def has_drawn(seed: int) -> bool:
    found = next_draws()
    seed_generators(seed)
    return found != next_draws()


def describe(error: BaseException) -> str:
    """Its traceback, from the user's own first frame."""
    if isinstance(error, BadValue):
        return f"{error}\n"
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))


def points_of(batch: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The requests that a batch stands for."""
    for at in range(len(batch["seed"])):
        own: dict[str, int] = {key: batch[key][at] for key in ("seed", "index") if key in batch}
        yield {
            **batch,
            **own,
            "parameters": {name: values[at] for name, values in batch["parameters"].items()},
        }


def answer(function: Callable[..., Any], call: Call, request: dict[str, Any]) -> dict[str, Any]:
    """A failure need not name its point: a batch that fails comes again in halves, down to single points."""
    try:
        if isinstance(request["seed"], list) and not call.is_vectorized:
            answers = [call.answer(evaluate(function, call, point), point) for point in points_of(request)]
            return {name: [each[name] for each in answers] for name in answers[0]}
        value = evaluate(function, call, request)
        if call.is_vectorized and len(request["seed"]) > 1 and has_drawn(request["seed"][0]):
            return {"error": "one generator served many points, so their values depend on the batch"}
        return call.answer(value, request)
    except BaseException as error:
        sys.stderr.write(describe(error))
        if isinstance(error, (ImportError, MemoryError)):
            # It may be this machine's fault. After an exit, another worker tries the point.
            sys.exit(1)
        return {"error": str(error) if isinstance(error, BadValue) else f"{type(error).__name__}: {error}"}


def try_once(call: Call, request: dict[str, Any]) -> dict[str, Any]:
    try:
        return {"shapes": call.shapes_of(evaluate(load_function(), call, request), request)}
    except BaseException as error:
        return {"traceback": describe(error)}


def main() -> None:
    requests, answers = take_pipes()
    call = Call(**json.loads(Path(CALL_FILE).read_bytes()))
    if len(sys.argv) > 1:
        request, finding = map(Path, sys.argv[1:])
        finding.write_text(json.dumps(try_once(call, json.loads(request.read_bytes()))))
        return
    try:
        function = load_function()
    except Exception as error:
        sys.stderr.write(describe(error))
        sys.exit(CANNOT_START)
    encode = json.JSONEncoder(separators=(",", ":")).encode
    for line in requests:
        answers.write(encode(answer(function, call, json.loads(line))).encode() + b"\n")
        answers.flush()


if __name__ == "__main__":
    main()
