"""How a request of the program protocol becomes a call of the user's function, and its value an answer."""

from __future__ import annotations

import dataclasses
import itertools
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy

if TYPE_CHECKING:
    from numpy.typing import NDArray

FUNCTION_FILE = "sinodal-function.pickle"
CALL_FILE = "sinodal-call.json"
# A function that has an argument of one of these names gets that key of the request.
REQUEST_KEYS = ("seed", "index", "condition", "inputs")


class BadValue(Exception):
    """The function has returned something other than what the study needs."""


@dataclasses.dataclass
class Call:
    """Stored runs hold this as JSON, so a field keeps its name and meaning, and a new one needs a default."""

    #: The arguments, by where they come from.
    free: list[str]
    constants: list[str]
    columns: list[str]
    request_keys: list[str]
    time: str | None
    #: The constants that were given as integers, which the protocol may send as 20.0.
    whole: list[str]
    is_vectorized: bool
    #: For a value that is not a dict: its name, or those of its entries.
    names: list[str]
    #: Of what the function returns for one point, by name. None stands for one value at each time.
    shapes: dict[str, list[int] | None] = dataclasses.field(default_factory=dict)
    #: The times that the entries of its arrays belong to, where it is not told any.
    own_times: list[float] | None = None

    def to_json(self) -> bytes:
        return json.dumps(dataclasses.asdict(self)).encode()

    def outputs(self) -> list[str]:
        return [output for name, shape in self.shapes.items() for output in _entry_names(name, shape or [])]

    def arguments(self, request: dict[str, Any]) -> dict[str, Any]:
        given = request["parameters"]
        many: Any = numpy.array if self.is_vectorized else _itself
        one: Any = _first if self.is_vectorized else _itself
        arguments = {name: many(given[name]) for name in self.free}
        for name in self.constants:
            value = one(given[name])
            arguments[name] = int(value) if name in self.whole and value == int(value) else value
        for name in self.columns:
            arguments[name] = (
                one(given[name]) if name in given else _at_times(request["inputs"][name], request["times"])
            )
        for key in self.request_keys:
            arguments[key] = (
                many(request[key]) if key in ("seed", "index") and key in request else request.get(key)
            )
        if self.time is not None:
            arguments[self.time] = numpy.array(request["times"], dtype=float)
        return arguments

    def by_name(self, value: Any) -> Mapping[str, Any]:
        if hasattr(value, "_asdict"):
            value = value._asdict()
        # A pandas series has keys too, which are mostly the numbers of its rows.
        if isinstance(value, Mapping) or (
            hasattr(value, "keys") and all(isinstance(key, str) for key in value.keys())
        ):
            return {str(name): inner for name, inner in value.items()}
        if len(self.names) == 1:
            return {self.names[0]: value}
        if not isinstance(value, (tuple, list)):
            value = numpy.moveaxis(numpy.atleast_1d(value), -1, 0)
        if len(value) != len(self.names):
            raise BadValue(
                f"the model returned {len(value)} values for the outputs {self.names}; return a dict, "
                "a tuple with an entry for each, or an array with a column for each"
            )
        return dict(zip(self.names, value))

    def shapes_of(self, value: Any, request: dict[str, Any]) -> dict[str, list[int]]:
        """Those of each point's part."""
        named = self.by_name(value).items()
        return {
            name: list(self._numbers(name, inner, request).shape[self.is_vectorized :])
            for name, inner in named
        }

    def answer(self, value: Any, request: dict[str, Any]) -> dict[str, Any]:
        named, answer = self.by_name(value), {}
        points, times = (len(request["seed"]),) if self.is_vectorized else (), request.get("times")
        for name, shape in self.shapes.items():
            if name not in named:
                raise BadValue(f"the model returned no `{name}`, only {list(named)}")
            if isinstance(named[name], float) and shape == [] and not points and not times:
                answer[name] = named[name]
                continue
            numbers = self._numbers(name, named[name], request)
            expected = (*points, *([len(self.own_times or times or [])] if shape is None else shape))
            if numbers.shape != expected and not (shape == [] and numbers.shape == (*points, 1)):
                raise BadValue(f"`{name}` has the shape {numbers.shape}, and should have {expected}")
            if shape is None:
                answer[name] = numbers[..., self._places(times or [])].tolist()
            elif times:
                answer[name] = numbers.reshape(*points, 1).repeat(len(times), axis=-1).tolist()
            else:
                answer.update(zip(_entry_names(name, shape), numbers.reshape(*points, -1).T.tolist()))
        return answer

    def _numbers(self, name: str, value: Any, request: dict[str, Any]) -> NDArray[numpy.float64]:
        numbers = numpy.asarray(value)
        if numbers.dtype.kind not in "biuf":
            shown = (
                "None"
                if value is None
                else f"of type {numbers.dtype if numbers.ndim else type(value).__name__}"
            )
            raise BadValue(
                f"`{name}` is {shown}; return real numbers, or list the outputs that are with `outputs`"
            )
        if self.is_vectorized and numbers.shape[:1] != (len(request["seed"]),):
            raise BadValue(
                f"`{name}` has the shape {numbers.shape} for {len(request['seed'])} points; "
                "a vectorized model returns a row for each point"
            )
        return numbers.astype(float, copy=False)

    def _places(self, times: list[float]) -> slice | list[int]:
        if self.own_times is None:
            return slice(None)
        places = {time: place for place, time in enumerate(self.own_times)}
        try:
            return [places[time] for time in times]
        except KeyError as time:
            raise BadValue(f"the model is needed at the time {time}; give it an argument `t`") from None


def _itself(value: Any) -> Any:
    return value


def _first(values: list[Any]) -> Any:
    return values[0]


def _entry_names(name: str, shape: list[int]) -> list[str]:
    return [name + "".join(f"_{at}" for at in place) for place in itertools.product(*map(range, shape))]


def _at_times(series: dict[str, Any], times: list[float]) -> Any:
    if series["between"] == "hold":
        latest = numpy.searchsorted(series["times"], times, side="right") - 1
        return numpy.array(series["values"])[numpy.maximum(latest, 0)]
    return numpy.interp(times, series["times"], series["values"])
