"""Fits, sweeps and stress-tests a model, with the same bytes on one core or a thousand.

This package writes a study, has the `sinodal` binary run it, and reads the output folder.
"""

from ._compare import compare
from ._errors import RunError, SinodalError, SinodalWarning, StudyError
from ._experiments import fit, sample, sensitivity, sweep
from ._result import Failure, Result, load
from ._run import run

__all__ = [
    "Failure",
    "Result",
    "RunError",
    "SinodalError",
    "SinodalWarning",
    "StudyError",
    "compare",
    "fit",
    "load",
    "run",
    "sample",
    "sensitivity",
    "sweep",
]
