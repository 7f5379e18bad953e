#!/usr/bin/env bash
# PEST's template and instruction files, from pyEMU and PEST++, through the binary.
set -euo pipefail
[ -d "$CONFORMANCE/pest-io" ] || { echo "not run: there is no $CONFORMANCE/pest-io"; exit 77; }
python .ci/pest.py "$SINODAL" "$CONFORMANCE/pest-io"
