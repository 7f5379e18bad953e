"""A function with all that it needs, as files that another interpreter can load."""

from __future__ import annotations

import contextlib
import dis
import functools
import hashlib
import importlib.util
import io
import linecache
import marshal
import os
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ._call import FUNCTION_FILE
from ._errors import StudyError
from ._fingerprint import Fingerprint, imports_of


class PackedFunction:
    """Installed libraries are imported where it runs. The user's own modules travel with it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise StudyError(f"`model.function` is a {type(function).__name__}; give a function")
        self.function = function
        place_of = functools.lru_cache(maxsize=None)(_place_of_own)

        def is_own_source(module: str) -> bool:
            place = place_of(_top(module))
            return place is not None and (place.is_dir() or place.suffix == ".py")

        try:
            # What is in memory is what the user has tried, and may differ from the files.
            self._pack(is_own_source)
        except Exception:
            # A module may hold what no pickle can, such as a C library. Then it is imported anew.
            try:
                self._pack(lambda module: False)
            except Exception as error:
                raise StudyError(
                    f"the model cannot be sent to another process: {error}. It reads an object that "
                    "cannot be pickled, such as an open file or a connection; make that inside the function"
                ) from error

    def _pack(self, carries: Callable[[str], bool]) -> None:
        import cloudpickle

        fingerprint = Fingerprint(self.function, carries)
        carried = {_top(name) for name in fingerprint.carried} - cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as registered:
            for module in [sys.modules[name] for name in carried]:
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
            pickled = _pickled((self.function, _source_lines(fingerprint)))
        modules = _own_modules(fingerprint.imported)
        self.files = {FUNCTION_FILE: pickled, **modules}
        contents = [(name, hashlib.sha256(content).hexdigest()) for name, content in sorted(modules.items())]
        #: The same in any interpreter of this version, for as long as the function does the same.
        self.identity = repr((sys.version_info[:2], fingerprint.digest, contents)).encode()

    def __reduce__(self) -> tuple[Any, ...]:
        """It counts by its identity in the fingerprint of a study."""
        return bytes, (self.identity,)


def _top(module: str) -> str:
    return module.partition(".")[0]


def _pickled(value: object) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.CloudPickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> Any:
            # cloudpickle drops the names of files, which a traceback needs.
            if isinstance(part, types.CodeType):
                return marshal.loads, (marshal.dumps(part),)
            return super().reducer_override(part)

    stream = io.BytesIO()
    Pickler(stream).dump(value)
    return stream.getvalue()


def _source_lines(fingerprint: Fingerprint) -> dict[str, dict[int, str]]:
    """For tracebacks: a notebook's cells are in no file, and a worker may not see a script."""
    lines: dict[str, dict[int, str]] = {}
    for code in fingerprint.code:
        numbers = {number for _, number in dis.findlinestarts(code) if number}
        file = lines.setdefault(code.co_filename, {})
        file.update({number: linecache.getline(code.co_filename, number) for number in numbers})
    return lines


def _place_of_own(name: str) -> Path | None:
    """The file or folder of a top-level module, unless it came with Python or was installed."""
    module: Any = sys.modules.get(name)
    if name in ("__main__", __package__):
        return None
    if module is None:
        spec = importlib.util.find_spec(name)
        folders, file = (spec.submodule_search_locations, spec.origin) if spec else (None, None)
    else:
        folders, file = getattr(module, "__path__", None), getattr(module, "__file__", None)
    found = next(iter(folders or []), file)
    if not found or not os.path.exists(found):
        return None
    place = Path(found).absolute()
    pythons_own = {Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix, "DLLs")}
    is_installed = {"site-packages", "dist-packages"} & set(place.parts) or any(
        place.parent.glob("*.dist-info")
    )
    return (
        None
        if is_installed or {folder.resolve() for folder in pythons_own} & set(place.resolve().parents)
        else place
    )


def _own_modules(imported: set[str]) -> dict[str, bytes]:
    """The files of the user's own modules among these, and of those that they import in turn."""
    files: dict[str, bytes] = {}
    pending, known = {_top(name) for name in imported}, set()
    while pending:
        name = pending.pop()
        known.add(name)
        place = _place_of_own(name)
        for inner, path in _files_of(name, place) if place else []:
            files[inner] = path.read_bytes()
            if path.suffix == ".py":
                with contextlib.suppress(SyntaxError, ValueError):
                    pending |= {
                        _top(other) for other in imports_of(compile(files[inner], inner, "exec"))
                    } - known
    return files


def _files_of(name: str, place: Path) -> Iterator[tuple[str, Path]]:
    """A package brings its data, but not what changes as the user works: caches, notebooks and results."""
    if place.is_file():
        yield (f"{name}.py" if place.suffix == ".py" else place.name), place
    for folder, inner, files in os.walk(place):
        is_output = "run.db" in files or "from-python" in inner
        inner[:] = [] if is_output else [each for each in inner if not each.startswith((".", "__pycache__"))]
        for path in [Path(folder, file) for file in files if not file.startswith(".") and not is_output]:
            if path.suffix != ".ipynb" and path.is_file():
                yield f"{name}/{path.relative_to(place).as_posix()}", path
