#!/usr/bin/env bash
# A study on deploy/compose.yaml, with one of three workers cut from the network and another killed.
# Then a study that brings its own program.
docker info >/dev/null 2>&1 || { echo "not run: no Docker engine answers"; exit 77; }
source .ci/cluster.sh

export COMPOSE_PROJECT_NAME=sinodal-check-$$ SINODAL_IMAGE=sinodal-check-$$ SINODAL_LEASE=3s
if docker compose version >/dev/null 2>&1; then
    compose() { docker compose "$@"; }
else
    command -v docker-compose >/dev/null || install_packages docker-compose
    compose() { docker-compose "$@"; }
fi
clean_up() {
    compose down --volumes --remove-orphans --timeout 1 >/dev/null 2>&1
    docker image rm "$SINODAL_IMAGE" >/dev/null
}

"$ROOT/deploy/image.sh" "$SINODAL" "$SINODAL_IMAGE"
cp "$ROOT/deploy/compose.yaml" .
mkdir -m 700 secret
"$SINODAL" access create --advertise coordinator:7420 --out secret >/dev/null
chmod 644 secret/*.json
run_calmly
compose up --detach >up.log 2>&1
coordinator=$(compose ps -q coordinator)
mapfile -t workers < <(compose ps -q worker)
[ "$(docker inspect --format '{{.Config.User}}' "$coordinator")" = 65532:65532 ]
status() { docker exec "$coordinator" sinodal status --json; }

compose run --rm -T --user "$(id -u):$(id -g)" --volume "$WORK:/work" client \
    submit study.toml --wait --out out >submit.log 2>&1 &
submit=$!
wait_until holds 'run["done"] > 0 and sum(worker["tasks_held"] > 0 for worker in workers) == 3'
docker network disconnect "${COMPOSE_PROJECT_NAME}_cluster" "${workers[0]}" &
cut=$!
docker kill "${workers[1]}" >/dev/null
wait $cut
holds 'run["done"] < run["total"]' || { echo "the faults came too late"; exit 1; }
wait_until holds 'run["state"] != "running"'
wait $submit
holds 'run["retries"] > 0' || { echo "no task was lost to the faults"; exit 1; }
same_as_calm out
echo "a worker was cut off and another killed in mid-run, and the bytes are those of a local run"

cc -o orphan "$ROOT/.ci/orphan.c"
cat >program.toml <<STUDY
model = { kind = "command", command = ["./orphan"], files = ["orphan"], outputs = ["zombies"] }
parameters.a = { min = 0, max = 1 }
experiment = { kind = "sweep", design = "grid", levels = 50 }
STUDY
worker=$(compose run --detach -e SINODAL_ALLOW_COMMANDS=true worker 2>/dev/null)
compose run --rm -T --user "$(id -u):$(id -g)" --volume "$WORK:/work" client \
    submit program.toml --out program >program.log 2>&1 &
submit=$!
wait_until test -f program/summary.json
wait $submit
# One that has just ended may not have been collected yet.
awk -F, 'NR > 1 && ($4 != "ok" || $3 > 10) { exit 1 }' program/results.csv || { cat program/results.csv; exit 1; }
docker stop "$worker" >/dev/null
[ "$(docker inspect --format '{{.State.ExitCode}}' "$worker")" = 0 ]
docker rm "$worker" >/dev/null
echo "a study's own program ran from /tmp, its orphans were collected, and the worker left on SIGTERM"
