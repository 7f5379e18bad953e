"""A progress bar, for a terminal or a notebook."""

from __future__ import annotations

import importlib.util
import sys
from typing import Any


def _is_in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class Bar:
    """It appears with the first report of progress, and goes when it is closed."""

    def __init__(self, is_wanted: bool | None) -> None:
        if is_wanted is None:
            is_wanted = _is_in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        self._is_wanted = is_wanted
        self._bar: Any = None

    def show(self, done: int, total: int, text: str) -> None:
        if not self._is_wanted:
            return
        if self._bar is None:
            has_widgets = _is_in_notebook() and importlib.util.find_spec("ipywidgets") is not None
            tqdm = importlib.import_module("tqdm.notebook" if has_widgets else "tqdm").tqdm
            # The binary's own words have the count, the rate and the time left.
            layout = "{bar}{desc}" if has_widgets else "[{bar:16}] {desc}"
            self._bar = tqdm(total=max(total, 1), bar_format=layout, leave=False)
        self._bar.total, self._bar.n = max(total, 1), done
        self._bar.set_description_str(text)

    def close(self) -> None:
        if self._bar is not None:
            # A widget that is closed short of its total stays, in red.
            self._bar.n = self._bar.total
            self._bar.close()
