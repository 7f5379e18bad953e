#!/usr/bin/env bash
# Usage: image.sh BINARY [TAG]. Builds the Dockerfile's last stage around a binary built on this machine.
set -euo pipefail
here=$(dirname "$0")
context=$(mktemp -d)
# The label finds the first stage, which Docker's older builder leaves behind.
trap 'rm -rf "$context"; docker image prune --force --filter "label=sinodal.stage=$context" >/dev/null' EXIT

"$here/stage.sh" "${1:?give the path of a sinodal binary}" "$context/image"
{
    printf 'FROM scratch AS build\nCOPY image /image\nLABEL sinodal.stage="%s"\n' "$context"
    sed -n '/^FROM scratch$/,$p' "$here/Dockerfile"
} >"$context/Dockerfile"
docker build --quiet --tag "${2:-sinodal}" "$context"
