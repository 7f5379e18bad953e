"""The files that a call makes for the binary to read. They stay in the output folder, under `from-python`."""

from __future__ import annotations

import contextlib
import datetime
import hashlib
import os
import re
import shutil
import sys
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import SinodalError, StudyError

if TYPE_CHECKING:
    import pandas

# A study may extend a `study.toml`, and would then seem to extend itself.
STUDY_FILE = "python-study.toml"
PART_NAME = re.compile(r"[a-z]+-[0-9a-f]{16}")


def is_frame(value: Any) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def with_index_as_columns(frame: pandas.DataFrame) -> pandas.DataFrame:
    """An index counts as data where it has a name, or holds dates."""
    if frame.index.name is None and frame.index.dtype.kind == "M":
        frame = frame.rename_axis("date")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(named) if named else frame).rename(columns=str)


def setting(key: str, value: Any) -> str:
    """As `--set` takes it."""
    return f"{key}={_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(key)} = {_inline(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return as_toml({"value": value}).decode().partition("=")[2].strip()


def as_toml(keys: Mapping[str, Any]) -> bytes:
    import tomli_w

    return tomli_w.dumps(dict(keys)).encode()


class Staging:
    """Each part is a folder named by a hash, so a refused call changes none of a stored run's."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self._root = out / "from-python"
        self._new_folders = [folder for folder in (self._root, out, *out.parents) if not folder.exists()]
        self._earlier = set(self._parts())
        self._used: set[Path] = set()

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        # An interrupted run needs the very same files to resume.
        if isinstance(error, SinodalError):
            self._remove(self._used - self._earlier)
            for folder in self._new_folders:
                with contextlib.suppress(OSError):
                    folder.rmdir()

    def accept(self) -> None:
        """The folder's run is now this call's, so earlier calls' parts are of no more use."""
        self._remove(self._earlier - self._used)

    def has_other(self, kind: str) -> bool:
        return any(part.name.startswith(kind) for part in self._earlier - self._used)

    def _parts(self) -> list[Path]:
        return [part for part in self._root.glob("*") if PART_NAME.fullmatch(part.name)]

    @staticmethod
    def _remove(parts: set[Path]) -> None:
        for part in parts:
            shutil.rmtree(part, ignore_errors=True)

    def part(self, kind: str, identity: bytes, make: Callable[[], Mapping[str, bytes]]) -> Path:
        """The folder for `identity`. `make` gives its files, unless an earlier call has written them."""
        folder = self._root / f"{kind}-{hashlib.sha256(identity).hexdigest()[:16]}"
        self._used.add(folder)
        if not folder.exists():
            files, unfinished = make(), self._root / f"unfinished-{uuid.uuid4().hex[:16]}"
            try:
                for name, content in files.items():
                    _write_through(unfinished / name, content)
                unfinished.rename(folder)
            except OSError as error:
                shutil.rmtree(unfinished, ignore_errors=True)
                # Another call may have been quicker.
                if not folder.exists():
                    raise StudyError(
                        f"cannot write to {self.out}: {error}; name another folder with `out`"
                    ) from None
        return folder

    def file(self, kind: str, name: str, content: bytes) -> Path:
        return self.part(kind, content, lambda: {name: content}) / name

    def write_study(self, keys: Mapping[str, Any]) -> Path:
        return self.file("study", STUDY_FILE, as_toml(self.plain(keys, "")))

    def plain(self, value: Any, key: str) -> Any:
        """`value` in TOML's own types. A data frame becomes the path of a file that holds it."""
        if is_frame(value):
            text = with_index_as_columns(value).to_csv(index=False, lineterminator="\n")
            value = self.file("table", "data.csv", text.encode())
        if isinstance(value, Mapping):
            prefix = f"{key}." if key else ""
            return {
                str(name): self.plain(inner, f"{prefix}{name}")
                for name, inner in value.items()
                if inner is not None
            }
        if isinstance(value, os.PathLike):
            return Path(value).as_posix()
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, (list, tuple, range)):
            return [self.plain(member, key) for member in value]
        if isinstance(value, (bool, int, float, str, datetime.date)):
            return value
        raise StudyError(
            f"`{key}` holds a {type(value).__name__}, which a study cannot; give a number, a word, a list "
            "or a dict. To hand the model any other object, use a closure or functools.partial"
        )


def _write_through(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
