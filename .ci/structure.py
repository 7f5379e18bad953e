"""Fails on a crate with over a fifth of the Rust lines, or a circle of imports through a dozen files.

Usage: structure.py [ROOT]

A file imports the file that defines a name, whatever re-exports lie between them. Declaring or re-exporting
a module's children is no import.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

LARGEST_SHARE = 1 / 5
SMALLEST_BAD_CIRCLE = 12

Names = tuple[str, ...]

COMMENTS_AND_TEXT = re.compile(r"""//[^\n]*|\br(#*)".*?"\1|'(?:\\.|[^'\\])'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
INLINE_TESTS = re.compile(r"#\[cfg\(test\)\]\s*mod \w+ \{.*", re.DOTALL)
USE = re.compile(r"\b(pub(?:\([^)]*\))? )?use ([^;]+);")
PATH = re.compile(r"(?<![\w.:])\w+(?:::\w+)*")


@dataclass
class Module:
    file: Path
    # What each name that a `use` brings in stands for, and the modules that are taken in whole.
    aliases: dict[str, Names]
    globs: list[Names]
    # The paths that it imports for itself, or writes out in its code.
    mentions: set[Names]


def leaves(tree: str) -> Iterator[tuple[str, Names]]:
    """Each name of a `use`, with its path."""
    branches: list[Names] = [()]
    for token in re.finditer(r"([\w:*]+)(?:\s+as\s+(\w+))?(\{)?|\}", tree):
        if token[0] == "}":
            branches.pop()
            continue
        path = branches[-1] + tuple(name for name in token[1].split("::") if name)
        if token[3]:
            branches.append(path)
        else:
            path = path[:-1] if path[-1] == "self" else path
            yield token[2] or path[-1], path


def read_module(file: Path) -> Module:
    code = INLINE_TESTS.sub("", COMMENTS_AND_TEXT.sub(" ", file.read_text(encoding="utf-8")))
    module = Module(file, {}, [], set())
    for visibility, tree in USE.findall(code):
        for name, path in leaves(tree):
            if name == "*":
                module.globs.append(path[:-1])
            else:
                module.aliases[name] = path
            if not visibility:
                module.mentions.add(path)
    for written in PATH.findall(USE.sub("", code)):
        if "::" in written or (written in module.aliases and written[0].isupper()):
            module.mentions.add(tuple(written.split("::")))
    return module


class Target:
    """The modules under one `lib.rs` or `main.rs`."""

    def __init__(self, folder: Path, files: list[Path]) -> None:
        self.modules: dict[Names, Module] = {}
        for file in files:
            names = file.relative_to(folder).with_suffix("").parts
            is_head = names[-1] == "mod" or names in [("lib",), ("main",)]
            self.modules[names[:-1] if is_head else names] = read_module(file)

    def resolve(self, place: Names, path: Names, seen: frozenset[tuple[Names, str]]) -> Names | None:
        """The module that defines `path`, as written in `place`. None for a name from another crate."""
        for index, name in enumerate(path):
            module, rest = self.modules[place], path[index + 1 :]
            if name in ("crate", "super", "self"):
                place = {"crate": (), "super": place[:-1], "self": place}[name]
            elif (*place, name) in self.modules:
                place = (*place, name)
            elif (place, name) in seen:
                return None
            elif name in module.aliases:
                return self.resolve(place, module.aliases[name] + rest, seen | {(place, name)})
            else:
                return self.through_globs(place, name, seen) or (place if index else None)
        return place

    def through_globs(self, place: Names, name: str, seen: frozenset[tuple[Names, str]]) -> Names | None:
        for glob in self.modules[place].globs:
            source = self.resolve(place, (*glob, name), seen | {(place, name)})
            definition = rf"\b(fn|struct|enum|trait|type|const|static) {re.escape(name)}\b"
            if source and re.search(definition, self.modules[source].file.read_text(encoding="utf-8")):
                return source
        return None

    def imports(self, place: Names) -> set[Names]:
        found = (self.resolve(place, path, frozenset()) for path in self.modules[place].mentions)
        return {other for other in found if other is not None and other != place}

    def circles(self) -> list[list[Path]]:
        """Each largest set of files that all reach one another."""
        imports = {place: self.imports(place) for place in self.modules}
        reach = {place: reachable(place, imports) for place in imports}
        sets = {frozenset(other for other in reach[place] if place in reach[other]) for place in imports}
        return [sorted(self.modules[place].file for place in members) for members in sets if members]


def reachable(start: Names, imports: dict[Names, set[Names]]) -> set[Names]:
    reached: set[Names] = set()
    pending = list(imports[start])
    while pending:
        place = pending.pop()
        if place not in reached:
            reached.add(place)
            pending.extend(imports[place])
    return reached


def by_nearest(folders: set[Path], files: list[Path]) -> dict[Path, list[Path]]:
    """Each file under the innermost of `folders` that holds it."""
    groups: dict[Path, list[Path]] = {}
    for file in files:
        if folder := next((parent for parent in file.parents if parent in folders), None):
            groups.setdefault(folder, []).append(file)
    return groups


def main() -> int:
    root = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent.parent).resolve()
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    files = [root / name for name in subprocess.check_output(listing, cwd=root, text=True).splitlines()]
    # Generated code is included as text, so it is no module, and nobody has to read it.
    written = [file for file in files if file.parent.name != "generated"]
    sources = [file for file in written if file.suffix == ".rs" and file.exists()]
    crates = by_nearest({file.parent for file in files if file.name == "Cargo.toml"}, sources)
    lines = {crate: sum(file.read_bytes().count(b"\n") for file in own) for crate, own in crates.items()}

    faults = []
    print(f"{'crate':28}{'lines':>7}{'share':>7}  files in its largest circle")
    for crate, own in sorted(crates.items()):
        name, share = str(crate.relative_to(root)), lines[crate] / sum(lines.values())
        targets = by_nearest({file.parent for file in own if file.name in ("lib.rs", "main.rs")}, own)
        circles = [circle for target in targets.items() for circle in Target(*target).circles()]
        print(f"{name:28}{lines[crate]:7}{share:7.1%}  {max(map(len, circles), default=0)}")
        if share > LARGEST_SHARE:
            faults.append(f"The crate in `{name}` holds {share:.1%} of the Rust lines; split it.")
        for circle in circles:
            if len(circle) >= SMALLEST_BAD_CIRCLE:
                members = "".join(f"\n  {file.relative_to(root)}" for file in circle)
                faults.append(f"These {len(circle)} files import one another in a circle:{members}")
    print(*faults, sep="\n", end="\n" if faults else "")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
