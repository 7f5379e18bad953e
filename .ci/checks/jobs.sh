#!/usr/bin/env bash
# Whole fits of real data: subjects, counts, log-normal errors and a measured input.
set -euo pipefail
tables="$CONFORMANCE/../cases/jobs"
[ -d "$tables" ] || { echo "not run: there is no $tables"; exit 77; }
python .ci/jobs.py "$SINODAL" "$tables"
