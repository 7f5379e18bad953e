#!/usr/bin/env bash
# Simulation-based calibration of the sampler, on an ODE and on a count model.
set -euo pipefail
python -m pip install --quiet scipy
python .ci/calibration.py "$SINODAL"
