#!/usr/bin/env bash
# Indices come close to closed forms and their intervals hold them, over 20 seeds. The example `wildfire` converges.
set -euo pipefail
python -m pip install --quiet numpy scipy
python .ci/sensitivity_accuracy.py "$SINODAL"

folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
"$SINODAL" init wildfire "$folder" >/dev/null
"$SINODAL" run "$folder" --out "$folder/out" --json | python -c '
import json, sys
summary = json.load(sys.stdin)
print({name: round(own["total"], 2) for name, own in summary["indices"]["burnt"].items()}, summary["warnings"])
sys.exit(bool(summary["warnings"]) or not all(summary["converged"].values()))'
