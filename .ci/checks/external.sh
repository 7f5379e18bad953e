#!/usr/bin/env bash
# The example `external`, which needs Python, against SciPy's fit of the same model by matrix exponentials.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
"$SINODAL" init external "$folder" >/dev/null
"$SINODAL" run "$folder/study.toml" --out "$folder/out" --json | python -c '
import json, math, sys
best = json.load(sys.stdin)["best"]
found = {"objective": best["objective"], **best["parameters"]}
expected = {"objective": 4.7974557, "absorption": 1.1303563, "elimination": 0.17080598, "volume": 30.891938}
print(found)
sys.exit(not all(math.isclose(found[name], value, rel_tol=1e-6) for name, value in expected.items()))'
