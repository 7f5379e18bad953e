"""A hash of a function, with all that a pickle of it would hold.

The pickle itself will not serve. It has the names of a notebook's temporary files, line numbers, random
numbers for classes, and sets in an order that changes with each interpreter.
"""

from __future__ import annotations

import dis
import functools
import hashlib
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

from ._staging import is_frame

PICKLE_PROTOCOL = 4
HEAP_TYPE = 1 << 9
CODE_FIELDS = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_flags"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_exceptiontable"),
)
# Python keeps these for itself, and some only appear once a class has been pickled.
CLASS_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "__module__", "_abc_impl"}


def instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """With those of the functions and classes inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from instructions(constant)


def imports_of(code: types.CodeType) -> set[str]:
    return {step.argval for step in instructions(code) if step.opname == "IMPORT_NAME" and step.argval}


class Fingerprint:
    """`carries` says which modules' functions and classes are pickled whole, and not by name."""

    def __init__(self, value: object, carries: Callable[[str], bool]) -> None:
        import cloudpickle

        #: The modules that the pickle has parts of, and those that it names for importing.
        self.carried: set[str] = set()
        self.imported: set[str] = set()
        self.code: list[types.CodeType] = []
        self._carries = carries
        self._reducers = cloudpickle.CloudPickler.dispatch_table
        # Each object is held, so that its id is not used again.
        self._seen: dict[int, tuple[int, object]] = {}
        self._hash = hashlib.sha256()
        self._add(value)
        self.digest = self._hash.hexdigest()

    def _write(self, label: str, content: bytes = b"") -> None:
        self._hash.update(f"{label} {len(content)} ".encode())
        self._hash.update(content)

    def _add(self, value: Any) -> None:
        kind = type(value)
        if kind in (bytes, bytearray):
            self._write(kind.__name__, value)
        elif kind in (type(None), bool, int, float, complex, str):
            self._write(kind.__name__, (hex(value) if kind is int else ascii(value)).encode())
        elif kind is tuple:
            self._add_each("tuple", value)
        elif kind in (set, frozenset):
            self._write("set", b"".join(sorted(map(self._digest_apart, value))))
        elif id(value) in self._seen:
            self._write(f"as before {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = (len(self._seen), value)
            self._add_each(kind.__name__, self._parts(value))

    def _add_each(self, label: str, parts: Any) -> None:
        self._write(f"{label} of {len(parts)}")
        for part in parts:
            self._add(part)

    def _digest_apart(self, member: object) -> bytes:
        """It leaves no trace, so the order of a set's members does not count."""
        outer, known, self._hash = self._hash, len(self._seen), hashlib.sha256()
        self._add(member)
        while len(self._seen) > known:
            self._seen.popitem()
        inner, self._hash = self._hash, outer
        return inner.digest()

    def _parts(self, value: Any) -> list[Any]:
        if type(value) is list:
            return value
        if type(value) is dict:
            return list(value.items())
        if isinstance(value, types.CodeType):
            self.code.append(value)
            return [getattr(value, field, None) for field in CODE_FIELDS]
        if isinstance(value, types.ModuleType):
            if sys.modules.get(value.__name__) is value and self._is_imported(value.__name__):
                return [value.__name__]
            return [item for item in vars(value).items() if not item[0].startswith("__")]
        if isinstance(value, (types.FunctionType, type)):
            if _has_public_name(value) and self._is_imported(value.__module__):
                return [value.__module__, value.__qualname__]
            return _class_parts(value) if isinstance(value, type) else self._function_parts(value)
        if is_frame(value):
            # How pandas lays out its columns changes as they are used.
            return [value.index, *((name, column.array) for name, column in value.items())]
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            # Its pickle has a random number.
            return [value.py_func, getattr(value, "targetoptions", None)]
        return self._reduced(value)

    def _is_imported(self, module: str) -> bool:
        is_carried = self._carries(module)
        (self.carried if is_carried else self.imported).add(module)
        return not is_carried

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        code, scope = function.__code__, function.__globals__
        names = {step.argval for step in instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        imports = imports_of(code)
        # An import may be relative to its own package.
        is_importing = any(step.opname == "IMPORT_NAME" for step in instructions(code))
        self.imported |= imports | (
            {scope["__package__"]} if is_importing and scope.get("__package__") else set()
        )
        read = [(name, scope[name]) for name in sorted(names & scope.keys())]
        return [
            code,
            function.__defaults__,
            function.__kwdefaults__,
            function.__closure__,
            vars(function),
            *read,
        ]

    def _reduced(self, value: Any) -> list[Any]:
        if isinstance(value, types.CellType):
            try:
                return [value.cell_contents]
            except ValueError:
                return []
        reducer = self._reducers.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(PICKLE_PROTOCOL)
        if isinstance(recipe, str):
            module = getattr(value, "__module__", None)
            self.imported |= {module} if module else set()
            return [module, recipe]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _has_public_name(value: Any) -> bool:
    """Whether another interpreter finds it by importing its module."""
    if isinstance(value, type) and not value.__flags__ & HEAP_TYPE:
        return True
    module = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
    found = functools.reduce(
        lambda owner, name: getattr(owner, name, None), value.__qualname__.split("."), module
    )
    return found is value


def _class_parts(kind: type) -> list[Any]:
    members = sorted(item for item in vars(kind).items() if item[0] not in CLASS_BOOKKEEPING)
    return [type(kind), kind.__name__, kind.__bases__, *members]
