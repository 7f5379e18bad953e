"""The tests use the package as it is installed, each in a folder of its own."""

import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest
from sinodal._binary import binary


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command_line():
    """Runs the binary, with this environment's Python on PATH."""

    def run(*words):
        path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
        return subprocess.run(
            [binary(), *words], env={**os.environ, "PATH": path}, check=True, capture_output=True
        )

    return run


@pytest.fixture
def start_script():
    """Starts a script in a new interpreter. One that outlives its test is killed."""
    started = []

    def start(text, name="script.py", **environment):
        Path(name).write_text(textwrap.dedent(text))
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(
            subprocess.Popen([sys.executable, "-B", name], env={**os.environ, **environment}, **pipes)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def script(start_script):
    """Runs a script to its end, and gives what it printed."""

    def run(text, **keys):
        process = start_script(text, **keys)
        printed = process.communicate(timeout=120)[0]
        assert process.returncode == 0, printed
        return printed

    return run


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.02)

    return wait
