"""An output folder, read as dicts and data frames."""

from __future__ import annotations

import html
import importlib
import inspect
import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import StudyError

if TYPE_CHECKING:
    import pandas

# The binary puts an apostrophe before text that a spreadsheet would run.
GUARDED_TEXT = r"^'(?=[=+\-@])"
# They hold names, however much those look like numbers.
TEXT_COLUMNS = ("condition", "output", "preequilibration")


@dataclass(frozen=True)
class Failure:
    """A failed evaluation of a function or a program. A run keeps five of each status."""

    status: str
    reason: str
    #: A choice among words appears as its position in its list, counted from 0.
    parameters: dict[str, float]
    #: The end of what it printed, with any traceback.
    stderr: str
    folder: Path

    def __str__(self) -> str:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in self.parameters.items())
        _, heading, trace = self.stderr.partition("Traceback (most recent call last):")
        return f"at {place}:\n" + ((heading + trace).rstrip() or self.reason)


def read_failures(folder: Path) -> list[Failure]:
    failures = []
    for path in sorted(folder.glob("failed-evaluations/*/evaluation.json")):
        record, stderr = json.loads(path.read_bytes()), path.with_name("stderr.txt")
        printed = stderr.read_text(encoding="utf-8", errors="replace") if stderr.exists() else ""
        point = dict(zip(record["names"], record["values"]))
        failures.append(Failure(record["status"], record["reason"], point, printed, path.parent))
    # An exception says more than a value that is not finite.
    return sorted(failures, key=lambda failure: "Traceback" not in failure.stderr)


class Result:
    """What a run found. A notebook shows its report. Tables are read when they are first used."""

    def __init__(self, folder: Path, account: str = "") -> None:
        self.folder = folder
        self._account = account
        self._summary_text = (folder / "summary.json").read_bytes()
        #: `summary.json`, which holds the answer.
        self.summary: dict[str, Any] = json.loads(self._summary_text)

    def __repr__(self) -> str:
        return f"<sinodal.Result of a {self.summary['experiment']} experiment in {self.folder}>"

    def __str__(self) -> str:
        return self._account.rstrip() or repr(self)

    def _path(self, name: str) -> Path:
        summary = self.folder / "summary.json"
        if not summary.exists() or summary.read_bytes() != self._summary_text:
            raise StudyError(
                f"{self.folder} no longer holds this result; to keep two, give each its own `out`"
            )
        return self.folder / name

    @property
    def report(self) -> Path:
        """The page with the findings and figures."""
        return self._path("report.html")

    def _repr_html_(self) -> str:
        # In a frame, so that its style and the notebook's leave each other alone.
        page = html.escape(self.report.read_text(encoding="utf-8"))
        style = "width: 100%; height: 720px; border: none; background: white; resize: vertical"
        return f'<iframe sandbox title="Sinodal report" style="{style}" srcdoc="{page}"></iframe>'

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return sorted(path.stem for path in self.folder.iterdir() if path.suffix in (".csv", ".parquet"))

    def table(self, name: str) -> pandas.DataFrame:
        """One of the folder's tables, such as "starts" or "bootstrap". Its numbers have every bit."""
        import pandas

        if name not in self.tables:
            raise KeyError(
                f"this {self.summary['experiment']} experiment has no table {name!r}, only {self.tables}"
            )
        if self._path(f"{name}.parquet").exists():
            return pandas.read_parquet(self._path(f"{name}.parquet"))
        options: dict[str, Any] = {"dtype": {} if name == "results" else dict.fromkeys(TEXT_COLUMNS, str)}
        # A word such as "None" or "NA" may be the value of a choice.
        options.update(keep_default_na=False, na_values=[""], low_memory=False)
        # Later versions are exact without being asked.
        if tuple(map(int, pandas.__version__.split(".")[:2])) < (3, 1):
            options["float_precision"] = "round_trip"
        frame: pandas.DataFrame = pandas.read_csv(self._path(f"{name}.csv"), **options)
        for heading, column in frame.items():
            if heading != "status" and pandas.api.types.is_string_dtype(column.dropna()):
                frame[heading] = column.str.replace(GUARDED_TEXT, "", regex=True)
        return frame

    @cached_property
    def results(self) -> pandas.DataFrame:
        """A row for each point, start, draw or replicate."""
        return self.table("results")

    @cached_property
    def simulation(self) -> pandas.DataFrame | None:
        """The model beside the data, after a simulation, a fit or a sampling."""
        return self.table("simulation") if "simulation" in self.tables else None

    @cached_property
    def prediction(self) -> pandas.DataFrame | None:
        """The forecast and its bands, where a fit or a sampling was given `times`."""
        return self.table("prediction") if "prediction" in self.tables else None

    @property
    def indices(self) -> pandas.DataFrame:
        """A sensitivity analysis's figures, with a row for each response and parameter."""
        import pandas

        if "indices" not in self.summary:
            raise AttributeError(f"a {self.summary['experiment']} experiment has no indices; see `summary`")
        rows = [
            {"response": response, "parameter": name, **_figures(figures)}
            for response, factors in self.summary["indices"].items()
            for name, figures in (factors or {}).items()
        ]
        return pandas.DataFrame(rows, columns=None if rows else ["response", "parameter"]).set_index(
            ["response", "parameter"]
        )

    @property
    def failures(self) -> list[Failure]:
        return read_failures(self._path(""))

    def to_arviz(self) -> Any:
        """A posterior's draws, as ArviZ's own container. It needs `pip install arviz`."""
        if "posterior" not in self.summary:
            raise StudyError(
                f"a {self.summary['experiment']} experiment has no draws; they come from `sample`"
            )
        arviz = importlib.import_module("arviz")
        draws = self.results.sort_values(["chain", "draw"])

        def by_chain(name: str) -> Any:
            heading = f"{name} (parameter)" if f"{name} (parameter)" in draws else name
            return draws[heading].to_numpy().reshape(draws["chain"].nunique(), -1)

        densities = {"total_log_likelihood": by_chain("log_likelihood"), "log_prior": by_chain("log_prior")}
        groups = {
            "posterior": {name: by_chain(name) for name in self.summary["posterior"]},
            "sample_stats": densities,
        }
        # ArviZ 1 takes the groups in one dict.
        is_by_keyword = "posterior" in inspect.signature(arviz.from_dict).parameters
        return arviz.from_dict(**groups) if is_by_keyword else arviz.from_dict(groups)


def _figures(figures: dict[str, Any]) -> dict[str, Any]:
    """Each interval as two numbers. Second orders belong to pairs, and stay in the summary."""
    flat = {}
    for key, value in figures.items():
        if key.endswith("_ci") and not isinstance(value, dict):
            flat[f"{key[:-3]}_low"], flat[f"{key[:-3]}_high"] = value or (None, None)
        elif not isinstance(value, dict):
            flat[key] = value
    return flat


def load(folder: str | os.PathLike[str]) -> Result:
    """The result in an output folder, whether Python or the command line wrote it."""
    path = Path(folder).absolute()
    if not (path / "summary.json").is_file():
        mend = f"resume the run, or write what it has with `sinodal report {folder} --partial`"
        raise StudyError(
            f"{folder} has no summary.json; "
            + (mend if (path / "run.db").exists() else "name an output folder")
        )
    return Result(path)
