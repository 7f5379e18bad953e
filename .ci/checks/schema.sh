#!/usr/bin/env bash
# Python's jsonschema accepts every study of the examples and the manual, and refuses some that are wrong.
set -euo pipefail
python -c 'import tomllib' 2> /dev/null || { echo "tomllib needs Python 3.11"; exit 77; }
python -m pip install --quiet jsonschema
python .ci/study_schema.py "$SINODAL"
