"""Fits of the same data, side by side."""

from __future__ import annotations

import json
import os
import warnings
from typing import TYPE_CHECKING

from ._binary import BAD_USAGE, supervise
from ._errors import RunError, SinodalWarning, StudyError
from ._result import Result

if TYPE_CHECKING:
    import pandas


def compare(
    *fits: Result | str | os.PathLike[str], out: str | os.PathLike[str] = "comparison"
) -> pandas.DataFrame:
    """A row for each fit, best first, with its criteria and their weights. `out` gets the report."""
    import pandas

    # A result checks that its folder still holds it.
    folders = [os.fspath(fit.report.parent if isinstance(fit, Result) else fit) for fit in fits]
    ending = supervise(["compare", "--json", f"--out={os.fspath(out)}", "--", *folders], progress=False)
    if ending.code != 0:
        raise (StudyError if ending.code == BAD_USAGE else RunError)(ending.problems())
    comparison = json.loads(ending.stdout)
    for warning in comparison["warnings"]:
        warnings.warn(f"{warning['code']}: {warning['message']}", SinodalWarning, stacklevel=2)
    return pandas.DataFrame(comparison["fits"]).set_index("name")
