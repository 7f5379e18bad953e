"""What the package raises and warns with."""


class SinodalError(Exception):
    """The base of both errors."""

    __module__ = "sinodal"


class StudyError(SinodalError, ValueError):
    """The study, its data or an argument is wrong. The run was not begun."""

    __module__ = "sinodal"


class RunError(SinodalError, RuntimeError):
    """The run gave no answer, as when the model fails at every point."""

    __module__ = "sinodal"


class SinodalWarning(UserWarning):
    """A reason to doubt a result. `code` is the one in `summary.json`, and begins the message."""

    __module__ = "sinodal"

    @property
    def code(self) -> str:
        return str(self).partition(":")[0]
