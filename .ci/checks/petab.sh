#!/usr/bin/env bash
# The PEtab test suite in both versions and twelve published problems, through the binary.
set -euo pipefail
for folder in petab-suite petab-benchmark petab-large; do
    [ -d "$CONFORMANCE/$folder" ] || { echo "not run: there is no $CONFORMANCE/$folder"; exit 77; }
done
python .ci/petab_conformance.py "$SINODAL" "$CONFORMANCE"
