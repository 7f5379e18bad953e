#!/usr/bin/env bash
# Chromium opens a report of each kind: see .ci/browser.py for what must hold there.
source .ci/cluster.sh
# Widths are judged in a font with Arial's measures.
{ command -v chromium >/dev/null && fc-list | grep Liberation >/dev/null; } || install_packages chromium fonts-liberation ||
    { echo "not run: Debian's chromium cannot be installed here"; exit 77; }
python "$ROOT/.ci/browser.py" "$SINODAL" "$ROOT/examples" "$WORK"
