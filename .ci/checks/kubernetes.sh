#!/usr/bin/env bash
# The manifests against the API's schemas. No cluster runs them.
set -euo pipefail
python -m pip install --quiet kubernetes-validate==1.37.0
kubernetes-validate --strict deploy/kubernetes/*.yaml

misspelt=$(mktemp --suffix .yaml)
trap 'rm "$misspelt"' EXIT
sed 's/readOnlyRootFilesystem/readOnlyRoot/' deploy/kubernetes/workers.yaml >"$misspelt"
if kubernetes-validate --strict "$misspelt" >/dev/null 2>&1; then
    echo "the validator accepts a misspelt key"
    exit 1
fi
