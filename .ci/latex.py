"""Compiles the LaTeX tables of a report of each kind with pdfLaTeX.

Usage: latex.py SINODAL EXAMPLES FOLDER
"""

import subprocess
import sys
from pathlib import Path

from reports import run_all

# Each must come out as it went in.
ODD_TEXTS = ["50% & $5 #1", "input{x}", "<a> | b--c", "[U+5317][U+4EAC]"]


def main(sinodal: str, examples: Path, folder: Path) -> None:
    names = run_all(sinodal, examples, folder)
    tables = [path.relative_to(folder) for name in names for path in sorted((folder / name).glob("*.tex"))]
    pages = "".join(f"\\input{{{table}}}\\clearpage\n" for table in tables)
    preamble = "\\documentclass{article}\\usepackage{booktabs}\\tracinglostchars=3\n"
    (folder / "tables.tex").write_text(f"{preamble}\\begin{{document}}\n{pages}\\end{{document}}\n")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "tables.tex"]
    compiled = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if compiled.returncode != 0:
        sys.exit(compiled.stdout[-2000:])
    text = subprocess.check_output(["pdftotext", "-layout", "tables.pdf", "-"], cwd=folder, text=True)
    missing = [odd for odd in ODD_TEXTS if odd not in text]
    if missing or len(tables) < len(names) - 1:
        sys.exit(f"{len(tables)} tables of {len(names)} reports were compiled, and they lack {missing}")
    print(f"{len(tables)} tables compile")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).resolve(), Path(sys.argv[3]).resolve())
