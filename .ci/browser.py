"""Has headless Chromium inspect and print a report of each kind, at a desk's width and at a phone's.

Usage: browser.py SINODAL EXAMPLES FOLDER. The runs stay in the folder, to be looked at.
"""

import html
import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from reports import HOSTILE_TITLE, run_all

MOST_BYTES = 5_000_000
WIDTHS = (800, 375)

# A report allows no script, so this page holds each in a frame and looks in from outside.
INSPECTOR = """<!doctype html><pre></pre><script>
const outside = (box, frame) => box.left < frame.left - 1 || box.right > frame.right + 1
    || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
const overlap = (a, b) => a.left + 1 < b.right && b.left + 1 < a.right
    && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
const drawings = page => [...page.querySelectorAll("svg")].filter(svg => svg.getBoundingClientRect().width);
function faults(page) {
    const found = [];
    if (page.querySelector("script, [src], [href]")) found.push("a script or a link");
    for (const svg of drawings(page)) {
        const texts = [...svg.querySelectorAll("text")].filter(text => text.textContent.trim())
            .map(text => [text.textContent.trim(), text.getBoundingClientRect()]);
        texts.forEach(([text, box], index) => {
            if (outside(box, svg.getBoundingClientRect())) found.push(`${text} is cut off`);
            for (const [other, place] of texts.slice(0, index))
                if (overlap(box, place)) found.push(`${text} overlaps ${other}`);
        });
    }
    const {scrollWidth, clientWidth} = page.documentElement;
    if (scrollWidth > clientWidth) found.push("the page scrolls sideways");
    // On a phone, a table may scroll by itself.
    for (const table of clientWidth > 600 ? page.querySelectorAll(".table") : [])
        if (table.scrollWidth > table.clientWidth) found.push("a table is wider than the page");
    return found;
}
onload = () => document.querySelector("pre").textContent = JSON.stringify(
    [...document.querySelectorAll("iframe")].map(({contentDocument: page}) =>
        ({title: page.title, drawings: drawings(page).length, faults: faults(page),
          files: [...page.querySelectorAll("figcaption .file")].map(file => file.textContent)})));
</script>"""


def chromium(folder: Path, page: Path, *flags: str) -> str:
    # The sandbox cannot start as root in a container, and the pages are our own.
    command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command += [f"--user-data-dir={folder / 'profile'}", *flags, page.as_uri()]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def inspect(folder: Path, names: list[str], width: int) -> list[dict[str, Any]]:
    inspector = folder / "inspector.html"
    frames = "".join(f'<iframe width="{width}" src="{name}/report.html"></iframe>' for name in names)
    inspector.write_text(INSPECTOR + frames)
    dom = chromium(folder, inspector, "--allow-file-access-from-files", "--hide-scrollbars", "--dump-dom")
    pages: list[dict[str, Any]] = json.loads(html.unescape(re.findall("<pre>(.*?)</pre>", dom)[0]))
    return pages


def main(sinodal: str, examples: Path, folder: Path) -> None:
    names, is_sound = run_all(sinodal, examples, folder), True
    for name, *pages in zip(names, *(inspect(folder, names, width) for width in WIDTHS), strict=True):
        faults = [
            f"at {width}: {fault}"
            for width, page in zip(WIDTHS, pages, strict=True)
            for fault in page["faults"]
        ]
        size, shown = (folder / name / "report.html").stat().st_size, pages[0]["files"]
        saved = {
            f"figures/{path.name}": ElementTree.parse(path) for path in (folder / name).glob("figures/*.svg")
        }
        if not set(shown) <= set(saved) or (name == "failed") == bool(shown):
            faults.append(f"{shown} are shown, and {list(saved)} saved")
        if any(page["drawings"] != len(shown) for page in pages):
            faults.append("a figure is missing, or is shown twice")
        if size > MOST_BYTES:
            faults.append("too large")
        if name == "hostile" and pages[0]["title"] != HOSTILE_TITLE:
            faults.append(f"the title became {pages[0]['title']}")
        print(f"{name}: {len(shown)} figures, {size // 1000} kB", *faults[:10], sep="\n  ")
        is_sound &= not faults

    printed = folder / "fit.pdf"
    chromium(folder, folder / "fit/report.html", f"--print-to-pdf={printed}")
    if not (is_sound and printed.read_bytes().startswith(b"%PDF")):
        sys.exit(1)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).resolve(), Path(sys.argv[3]).resolve())
