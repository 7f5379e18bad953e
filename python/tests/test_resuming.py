"""The same call goes on where it was; a changed function is another study."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sinodal
from sinodal._binary import binary

# Each part of it pickles differently in each interpreter.
MODEL = """
import dataclasses, enum, os, time
import numpy, pandas, sinodal
import helpers

class Kind(enum.Enum):
    WET = 1

@dataclasses.dataclass
class Soil:
    depth: float = 2.0
    def held(self, a):
        return a * self.depth

SITES = {"north", "south", "east", "west"}
TABLE = pandas.DataFrame({"name": ["x", "y"], "weight": [1.0, 5.0]})
CALLS = os.path.abspath("calls")

def make(offset):
    def model(a):
        import lazy
        with open(CALLS, "a") as calls:
            calls.write("x")
        is_known = "north" in {"north", "south", "up"}
        total = Soil().held(a) + len(SITES) + TABLE.weight.sum() + Kind.WET.value + offset[0] + is_known
        return total + helpers.bonus() + lazy.EXTRA
    return model

try:
    result = sinodal.sweep(make(numpy.array([7.0])), {"a": (0, 1)}, levels=2, out=os.environ.get("OUT"))
    print(result.results.y.tolist())
except sinodal.StudyError as error:
    print(error)
"""
HELPERS = "SIZE = 100\n\ndef bonus():\n    return SIZE\n"
SLOW = """
import os, sys, time, sinodal

def model(a, calls=os.path.abspath("calls"), gate=os.path.abspath("gate")):
    with open(calls, "a") as file:
        print(a, file=file)
    while a > 150 and not os.path.exists(gate):
        time.sleep(0.01)
    return a

try:
    keys = {"outputs": "y", "threads": 1, "out": "out", "progress": True}
    result = sinodal.sweep(model, {"a": (1, 200)}, levels=200, **keys)
    print("sum", result.results.y.sum())
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.fixture
def modules():
    Path("helpers.py").write_text(HELPERS)
    Path("lazy.py").write_text("from deeper import EXTRA\n")
    Path("deeper.py").write_text("EXTRA = 1000\n")


@pytest.mark.parametrize("out", [{"OUT": "out"}, {}])
def test_an_unchanged_function_resumes_in_a_new_interpreter(script, modules, out):
    assert script(MODEL, PYTHONHASHSEED="1", **out) == "[1119.0, 1121.0]\n"
    calls = Path("calls").read_text()
    moved = "# A comment moves every line.\n" + MODEL.replace(
        "        import lazy", "        # Here too.\n        import lazy"
    )
    Path("helpers.py").write_text(f"# A comment.\n{HELPERS}")
    assert script(moved, name="renamed.py", PYTHONHASHSEED="2", **out) == "[1119.0, 1121.0]\n"
    assert Path("calls").read_text() == calls


def test_any_change_that_reaches_the_function_is_another_study(script, modules):
    script(MODEL, OUT="out")
    for old, new in [
        ("+ is_known", "- is_known"),
        ("[7.0]", "[8.0]"),
        ("5.0]", "6.0]"),
        ('"west"', '"down"'),
        ("= 2.0", "= 3.0"),
        ("a * self", "a / self"),
        ("WET = 1", "WET = 2"),
        ("try:", "helpers.SIZE = 1\ntry:"),
    ]:
        assert "the function has changed" in script(MODEL.replace(old, new), OUT="out"), new
    Path("deeper.py").write_text("EXTRA = 2000\n")
    assert "overwrite=True" in script(MODEL, OUT="out")
    assert script(MODEL) == "[2119.0, 2121.0]\n"

    # The refusals have left the stored run as it was.
    Path("deeper.py").write_text("EXTRA = 1000\n")
    calls = Path("calls").read_text()
    assert script(MODEL, OUT="out") == "[1119.0, 1121.0]\n"
    assert Path("calls").read_text() == calls


def test_a_module_that_cannot_be_pickled_travels_as_its_files(script):
    Path("solver").mkdir()
    Path("solver/__init__.py").write_text("from .core import model\n")
    Path("solver/factor.txt").write_text("3")
    Path("solver/core.py").write_text(
        "import pathlib, threading\nLOCK = threading.Lock()\n"
        "def model(a):\n    with LOCK:\n"
        "        return a * float(pathlib.Path(__file__).with_name('factor.txt').read_text())\n"
    )
    text = "import sinodal, solver\nprint(sinodal.sweep(solver.model, {'a': (0, 1)}, levels=2).results.y[1])"
    assert script(text) == "3.0\n"
    Path("solver/factor.txt").write_text("4")
    assert script(text) == "4.0\n"


def stored_points():
    subprocess.run([binary(), "report", "out", "--partial"], capture_output=True)
    summary = Path("out/summary.json")
    return json.loads(summary.read_text())["evaluations"] if summary.exists() else 0


@pytest.mark.parametrize("stop", ["Ctrl-C", "kill"])
def test_the_same_call_goes_on_after_it_was_stopped(stop, start_script, script, wait_until):
    if stop == "Ctrl-C" and os.name == "nt":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    process = start_script(SLOW)
    wait_until(lambda: stored_points() > 0)
    if stop == "kill":
        process.kill()
    else:
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=60)[0]
        assert printed.endswith("interrupted\n") and "/200 points" in printed and "Traceback" not in printed
    wait_until(lambda: not Path("out/.claim").exists())
    stored, before = stored_points(), len(Path("calls").read_text().split())
    Path("gate").touch()
    assert script(SLOW).endswith("sum 20100.0\n")
    assert len(Path("calls").read_text().split()) - before == 200 - stored


def test_extending_evaluates_only_what_is_new(folder):
    def model(a, calls=str(folder / "calls")):
        with open(calls, "a") as file:
            file.write("x")
        return a

    keys = {"out": "out", "outputs": "y", "threads": 1}
    sinodal.sweep(model, {"a": (0, 1)}, samples=8, **keys)
    with pytest.raises(sinodal.StudyError, match="extend=True"):
        sinodal.sweep(model, {"a": (0, 1)}, samples=16, **keys)
    assert len(sinodal.sweep(model, {"a": (0, 1)}, samples=16, extend=True, **keys).results) == 16
    assert len(Path("calls").read_text()) == 16


def test_a_time_limit_gives_a_partial_result():
    with pytest.warns(sinodal.SinodalWarning, match="partial"):
        result = sinodal.sweep(
            lambda a: time.sleep(0.01) or a, {"a": (0, 1)}, samples=100_000, time_limit="6s"
        )
    assert result.summary["partial"] and 0 < len(result.results) < 100_000


def test_a_worker_needs_neither_the_script_nor_its_modules(script, modules, wait_until, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("worker")
    access, path = (
        elsewhere / "access.json",
        os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"],
    )
    services = [subprocess.Popen([binary(), "coordinator", "--state", elsewhere])]
    try:
        wait_until(access.exists)
        worker = [binary(), "worker", "--access", access, "--allow-commands"]
        services.append(subprocess.Popen(worker, cwd=elsewhere, env={**os.environ, "PATH": path}))
        assert (
            script(MODEL.replace("levels=2", f"levels=2, access={str(access)!r}"), OUT="far")
            == "[1119.0, 1121.0]\n"
        )
    finally:
        for service in services:
            service.kill()
            service.wait()
    script(MODEL, OUT="near")
    assert Path("far/summary.json").read_bytes() == Path("near/summary.json").read_bytes()
