"""The notebook and the manual's examples run as they are written."""

import re
from pathlib import Path

import nbformat
import pytest
import sinodal
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]


def shown_by_notebook(folder):
    notebook = nbformat.read(ROOT / "python/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_the_notebook_shows_a_bar_and_a_report_and_a_new_kernel_computes_nothing(folder):
    shown = [output.get("data", {}) for output in shown_by_notebook(folder)]
    assert any("application/vnd.jupyter.widget-view+json" in each for each in shown)
    assert any("<iframe" in each.get("text/html", "") for each in shown)
    (fitted,) = (folder / "sinodal-out").glob("*fit*")
    estimates = sinodal.load(fitted).summary["best"]["parameters"]
    assert estimates == pytest.approx({"beta": 1.7, "gamma": 0.45}, rel=0.05)

    def sittings():
        return {path: path.read_text().count('"started"') for path in folder.glob("sinodal-out/*/run.json")}

    before = sittings()
    shown_by_notebook(folder)
    assert sittings() == before
    assert list(before.values()) == [1, 1]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_a_pages_examples_run(page, script, folder):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    script("\n".join(block for block in blocks if "slurm=" not in block))
    assert list(folder.glob("sinodal-out/*/summary.json"))
