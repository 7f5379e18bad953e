#!/usr/bin/env bash
# SALib, given the rows of results.csv, finds the same Sobol indices and Morris effects.
set -euo pipefail
python -m pip install --quiet SALib==1.6.0
python .ci/salib_agreement.py "$SINODAL"
