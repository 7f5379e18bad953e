# Shared by the checks that run a study on a cluster. Leaves the shell in a scratch folder, $WORK.
set -euo pipefail
ROOT=$PWD
WORK=$(mktemp -d)
chmod 755 "$WORK"
cd "$WORK"

clean_up() { :; }
finish() {
    local status=$?
    set +e
    [ $status -eq 0 ] || find "$WORK" -name '*.log' -exec tail -v -n 15 {} +
    clean_up
    cd / && rm -rf "$WORK"
    exit $status
}
trap finish EXIT

install_packages() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

wait_until() {
    local deadline=$((SECONDS + 180))
    until "$@"; do
        [ $SECONDS -lt $deadline ] || { echo "gave up waiting until: $*"; exit 1; }
        sleep 0.1
    done
}

# Whether a Python expression holds of `run` and `workers`, as the check's own `status` function gives them.
holds() {
    status 2>/dev/null | python3 -c '
import json, sys
status = json.loads(sys.stdin.read() or "{}")
sys.exit(not (status.get("runs") and eval(sys.argv[1], {"run": status["runs"][0], "workers": status["workers"]})))
' "$1"
}

# Writes study.toml, long enough for faults to land in it, and runs it undisturbed into calm/.
run_calmly() {
    sed 's/^starts = .*/starts = 800/' "$ROOT/examples/lotka-volterra/study.toml" >study.toml
    "$SINODAL" run study.toml --out calm >calm.log 2>&1
}

same_as_calm() {
    for file in summary.json results.csv simulation.csv; do cmp "calm/$file" "$1/$file"; done
}
