#!/usr/bin/env bash
# The seven posteriors of posteriordb, and ArviZ's reading of their draws.
set -euo pipefail
[ -d "$CONFORMANCE/posteriordb" ] || { echo "not run: there is no $CONFORMANCE/posteriordb"; exit 77; }
python -m pip install --quiet arviz==0.23.4
python -W ignore::FutureWarning .ci/posteriordb.py "$SINODAL" "$CONFORMANCE/posteriordb"
