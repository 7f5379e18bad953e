#!/usr/bin/env python3
"""Reads each instruction case and fills each template through the binary. Usage: pest.py SINODAL CASES"""

import csv
import json
import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# The values behind the filled-in files that come with two of the templates.
KNOWN = {"par.dat": {"p1": 1.0}, "test2.dat": {"par1": 8.675309}}


def simulate(binary: str, folder: Path, model: str, parameters: dict[str, float]) -> Any:
    starts = "".join(f"{name} = {{ start = {value!r} }}\n" for name, value in parameters.items())
    study = f'[model]\nkind = "command"\n{model}\n[parameters]\n{starts}[experiment]\nkind = "simulate"\n'
    (folder / "study.toml").write_text(study)
    command = [binary, "run", "study.toml", "--out", "out", "--overwrite", "--json"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if run.returncode != 0:
        sys.exit(f"{study}\n{run.stderr}")
    return json.loads(run.stdout)


def instruction_faults(binary: str, folder: Path, case: Path) -> Iterator[str]:
    model = (
        f"command = ['cp', '{case}/model.out', '.']\ninstructions = {{ 'model.out' = '{case}/model.ins' }}"
    )
    found = simulate(binary, folder, model, {})["outputs"]
    with (case / "expected.tsv").open() as table:
        expected = {row["name"]: float(row["value"]) for row in csv.DictReader(table, delimiter="\t")}
    for name in sorted(found.keys() | expected.keys()):
        if found.get(name) != expected.get(name):
            yield f"{name} is {found.get(name)}, not {expected.get(name)}"


def template_faults(binary: str, folder: Path, case: Path) -> Iterator[str]:
    header, body = case.read_bytes().decode().split("\n", 1)
    mark = re.escape(header.split()[1])
    fields = [(field[1].strip().lower(), field) for field in re.finditer(f"{mark}(.*?){mark}", body)]
    names = sorted({name for name, _ in fields})
    known = KNOWN.get(case.stem)
    values = {
        name: known.get(name, 1.0) if known else math.pi + index / 7 for index, name in enumerate(names)
    }
    copy = f"""['sh', '-c', 'cp filled "$0"; echo {{\\"y\\":0}}', '{folder}/filled']"""
    model = f"command = {copy}\noutputs = ['y']\ntemplates = {{ filled = '{case}' }}"
    recorded = simulate(binary, folder, model, values)["parameters"]

    filled = (folder / "filled").read_bytes().decode()
    restored = filled
    for name, field in fields:
        text = filled[field.start() : field.end()]
        restored = restored[: field.start()] + field[0] + restored[field.end() :]
        decimals = min(len(other[0]) for same, other in fields if same == name) - len("3.")
        if not float(text) == recorded[name] == round(values[name], decimals) or text.endswith(" "):
            yield f"{name} = {values[name]} is written as `{text}` and recorded as {recorded[name]}"
    if restored != body:
        yield "the text outside the fields has changed"
    if known:
        for ours, theirs in zip(filled.split(), case.with_suffix("").read_text().split(), strict=True):
            if ours != theirs and float(ours) != float(theirs):
                yield f"it has {ours} where the filled-in file has {theirs}"


def main() -> int:
    binary, cases = (Path(argument).resolve() for argument in sys.argv[1:])
    checks = [(instruction_faults, case) for case in sorted((cases / "ins").iterdir())]
    checks += [(template_faults, case) for case in sorted((cases / "tpl").glob("*.tpl"))]
    passed = 0
    for check, case in checks:
        with tempfile.TemporaryDirectory() as folder:
            faults = list(check(str(binary), Path(folder), case))
        print(f"{case.name:<28}{'; '.join(faults) or 'ok'}")
        passed += not faults
    print(f"{passed} of {len(checks)} cases pass")
    return 0 if 0 < passed == len(checks) else 1


if __name__ == "__main__":
    sys.exit(main())
