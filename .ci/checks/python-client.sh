#!/usr/bin/env bash
# deploy/client.py, with stubs generated from the .proto files alone, submits a study and reads its result.
source .ci/cluster.sh
python -m pip install --quiet grpcio==1.86.0 grpcio-tools==1.86.0
python -m grpc_tools.protoc -I "$ROOT/proto" --python_out=. --grpc_python_out=. "$ROOT"/proto/sinodal/v1/*.proto

clean_up() {
    kill $(jobs -p)
    wait
}
"$SINODAL" coordinator --state state 2>coordinator.log &
wait_until test -f state/access.json
"$SINODAL" worker --access state/access.json 2>worker.log &

study=$ROOT/examples/mexico/study.toml
PYTHONPATH=. timeout 180 python "$ROOT/deploy/client.py" state/access.json "$study" mexico.csv >summary.json
"$SINODAL" run "$study" --out calm >calm.log 2>&1
cmp summary.json calm/summary.json
echo "the Python client read the same summary as a local run gives"
