#!/usr/bin/env bash
# pdfLaTeX compiles the tables of every kind of report, and sets a user's odd names as text.
source .ci/cluster.sh
{ kpsewhich booktabs.sty && command -v pdftotext; } >/dev/null 2>&1 ||
    install_packages texlive-latex-base texlive-latex-recommended poppler-utils ||
    { echo "not run: Debian's TeX Live cannot be installed here"; exit 77; }
python "$ROOT/.ci/latex.py" "$SINODAL" "$ROOT/examples" "$WORK"
