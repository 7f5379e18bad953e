"""Which columns of the data a function is given, and which rows its values belong to.

The program protocol knows only times. So where the data have none, a predictor or the row's number stands in.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from ._errors import StudyError
from ._staging import is_frame, with_index_as_columns

if TYPE_CHECKING:
    import pandas

    from ._call import Call

TIME_ARGUMENTS = ("t", "time", "times")
TIME_HEADING = re.compile(r"(t|time|date)\s*([(\[].*)?", re.IGNORECASE)


def words_in(value: Any) -> set[str]:
    """The names that some expressions mention."""
    return set(re.findall(r"\w+", repr(value)))


class Columns:
    def __init__(self, study: dict[str, Any]) -> None:
        self._study, self._data = study, study.get("data", {})
        file = self._data.get("file")
        self.frame: pandas.DataFrame | None = with_index_as_columns(file) if is_frame(file) else None
        self.is_in_file = file is not None and self.frame is None
        self._headings = [] if self.frame is None else list(self.frame.columns)
        self._renamed = dict(self._data.get("columns") or {})
        by = self._data.get("by") or []
        self._by = [name for name in ([by] if isinstance(by, str) else by) if name in self._headings]
        self.time = self._data.get("time") or next(filter(TIME_HEADING.fullmatch, self._headings), None)
        stated = [
            self._data.get("times"),
            study.get("experiment", {}).get("times"),
            study["model"].get("end"),
        ]
        times = next((times for times in stated if times is not None), None)
        is_list = hasattr(times, "__len__") and not isinstance(times, (dict, str))
        self._listed_times = [float(time) for time in times] if times is not None and is_list else None
        self.has_times = (
            self.time is not None or self.is_in_file or (self.frame is None and times is not None)
        )

    def has(self, name: str) -> bool:
        return (
            name in self._headings or name in self._renamed or name in self._study["model"].get("inputs", {})
        )

    def _column(self, name: Any) -> pandas.Series[Any] | None:
        heading = self._renamed.get(name, name)
        return self.frame[heading] if self.frame is not None and self._headings.count(heading) == 1 else None

    def _changes(self, name: str) -> bool:
        """Within a condition."""
        column = self._column(name)
        if column is None or self.frame is None:
            return True
        counts = (
            column.groupby([self.frame[key] for key in self._by]).nunique()
            if self._by
            else [column.nunique()]
        )
        return bool(max(counts, default=0) > 1)

    def provide_for(self, call: Call) -> None:
        """Has the study send the function the columns that it takes."""
        predictors = [name for name in call.columns if self._changes(name)]
        if self.frame is not None and self.time is None and predictors:
            if len(predictors) == 1 and self._column(predictors[0]) is not None:
                call.time = predictors[0]
                call.columns.remove(call.time)
                self.time = self._data["time"] = self._renamed.pop(call.time, call.time)
                self.has_times = True
            else:
                self._number_rows()
        inputs = self._study["model"].get("inputs", {})
        self._renamed = {**{name: name for name in call.columns if name not in inputs}, **self._renamed}

    def _number_rows(self) -> None:
        assert self.frame is not None
        name = "row"
        while name in self._headings:
            name += "_"
        self.frame = self._data["file"] = self.frame.assign(**{name: range(len(self.frame))})
        self._headings.append(name)
        self.time, self._data["time"], self.has_times = name, name, True

    def measured(self, call: Call) -> str | None:
        """The name for a value that is not a dict, where only one column of the data can be meant."""
        listed = [name for name in self._renamed if name not in call.columns]
        if listed:
            return str(listed[0]) if len(listed) == 1 else None
        if self.frame is None:
            return None
        others = [
            self._study.get("objective"),
            self._study.get("parameters"),
            self._data.get("where"),
            self._data.get("holdout"),
        ]
        taken = {self.time, *self._by, *call.columns, *map(str, self._renamed.values()), *words_in(others)}
        numeric = [
            name for name, kind in self.frame.dtypes.items() if kind.kind in "iuf" and name not in taken
        ]
        return re.sub(r"\W+", "_", re.sub(r"\s*[(\[].*", "", str(numeric[0]))) if len(numeric) == 1 else None

    def trial_keys(self, call: Call) -> tuple[list[float], dict[str, Any], dict[str, Any]]:
        """Plausible times, settings and inputs for one call."""
        times = [1.0, 2.0, 3.0]
        column = self._column(self.time)
        if column is not None and column.dtype.kind in "iuf":
            times = sorted(map(float, column.dropna().unique()))
        elif self._listed_times:
            times = sorted(set(self._listed_times))
        settings, inputs = {}, {}
        for name in call.columns:
            column = self._column(name)
            values: Any = column.dropna() if column is not None and column.dtype.kind in "biuf" else []
            value = float(next(iter(values), 1.0))
            if self._changes(name):
                inputs[name] = {"times": [0.0], "values": [value], "between": "linear"}
            else:
                settings[name] = value
        return times, settings, inputs

    def settle(self, call: Call) -> None:
        """Once its outputs are known: ties the arrays of a function that is told no times to the rows."""
        is_told = call.time is not None or any(map(self._changes, call.columns))
        if None in call.shapes.values() and not is_told:
            call.own_times = self._own_times()
        if self._renamed or "columns" in self._data:
            self._data["columns"] = self._renamed or None

    def _own_times(self) -> list[float] | None:
        if self.is_in_file:
            raise StudyError(
                "the model returns an array, and is not told which rows of the file that is for; "
                "give it an argument `t`, or give the data as a data frame"
            )
        if self.frame is None:
            return self._listed_times
        column = self._column(self.time)
        if column is None or column.dtype.kind not in "iuf" or not column.is_unique or column.isna().any():
            self._number_rows()
        return list(map(float, self.frame[self.time]))
