"""CPU time of `sinodal check` on a table of a million rows, against a tenth of them and beside pandas."""

import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from statistics import median

from harness import Bench

ROWS = 1_000_000
ROUNDS = 3
STUDY = """
model = { kind = "formula", outputs = { y = "a * t", z = "a" } }
parameters.a = { min = 0, max = 1 }
data.file = "table.csv"
experiment = { kind = "sweep", design = "random", samples = 1 }
"""


def dated(row: int) -> str:
    return f"{datetime(2020, 1, 13) + timedelta(minutes=row):%d/%m/%Y %H:%M};{row % 977},25;{row % 13},5"


# The heading, each row, and the encoding.
FORMS: dict[str, tuple[str, Callable[[int], str], str]] = {
    "plain": ("t,y,z", lambda row: f"{row},{row % 977}.25,{row % 13}.5", "utf-8"),
    "long form": ("t,output,value", lambda row: f"{row // 2},{'yz'[row % 2]},{row % 977}.25", "utf-8"),
    "UTF-16, dates, decimal commas": ("Date;Y (m);Z", dated, "utf-16"),
}


def check_seconds(bench: Bench, form: str, rows: int) -> float:
    heading, line, encoding = FORMS[form]
    (bench.folder / "table.csv").write_text("\n".join([heading, *map(line, range(rows))]), encoding)
    return median(bench.time(str(bench.binary), "check", "study.toml").cpu_seconds for _ in range(ROUNDS))


def measure(bench: Bench) -> None:
    (bench.folder / "study.toml").write_text(STUDY)
    for form in FORMS:
        small, large = (check_seconds(bench, form, rows) for rows in (ROWS // 10, ROWS))
        bench.show(f"{form}, CPU seconds", large)
        bench.show("  times a tenth of the rows", large / small)
        if form == "plain":
            peer = bench.time(sys.executable, "-c", "import pandas; pandas.read_csv('table.csv')")
            bench.show("  times a Python process that reads it with pandas", large / peer.cpu_seconds)
