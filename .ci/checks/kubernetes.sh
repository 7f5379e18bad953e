#!/usr/bin/env bash
# The manifests against the API's schemas, and their probes against a coordinator. No cluster runs them.
set -euo pipefail
python -m pip install --quiet kubernetes-validate==1.37.0
kubernetes-validate --strict deploy/kubernetes/*.yaml

source .ci/cluster.sh
misspelt=misspelt.yaml
sed 's/readOnlyRootFilesystem/readOnlyRoot/' "$ROOT/deploy/kubernetes/workers.yaml" >"$misspelt"
if kubernetes-validate --strict "$misspelt" >/dev/null 2>&1; then
    echo "the validator accepts a misspelt key"
    exit 1
fi

"$SINODAL" coordinator --state secret --advertise sinodal.invalid >coordinator.log 2>&1 &
coordinator=$!
clean_up() { kill -9 $coordinator; }
wait_until test -f secret/access.json
mapfile -t probes < <(python -c '
import json, sys, yaml
port = json.load(open("secret/access.json"))["address"].rpartition(":")[2]
container = list(yaml.safe_load_all(open(sys.argv[1])))[1]["spec"]["template"]["spec"]["containers"][0]
for probe in ["startupProbe", "readinessProbe", "livenessProbe"]:
    print(" ".join(container[probe]["exec"]["command"][1:]).replace("/secret", "secret").replace("7420", port))
' "$ROOT/deploy/kubernetes/coordinator.yaml" | sort -u)
[ ${#probes[@]} -gt 0 ]
for probe in "${probes[@]}"; do "$SINODAL" $probe; done
kill -STOP $coordinator
for probe in "${probes[@]}"; do
    if "$SINODAL" $probe; then echo "a probe passes on a frozen coordinator"; exit 1; fi
done
