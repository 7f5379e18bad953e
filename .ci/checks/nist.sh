#!/usr/bin/env bash
# NIST's certified nonlinear fits, through the binary.
set -euo pipefail
[ -d "$CONFORMANCE/nist" ] || { echo "not run: there is no $CONFORMANCE/nist"; exit 77; }
python .ci/nist.py "$SINODAL" "$CONFORMANCE/nist" --method lm --at-least 53
python .ci/nist.py "$SINODAL" "$CONFORMANCE/nist" --method auto --at-least 54
