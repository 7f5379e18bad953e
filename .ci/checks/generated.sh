#!/usr/bin/env bash
# The checked-in gRPC code is what the .proto files give.
set -euo pipefail
fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
proto/generate "$fresh"
diff --recursive proto/src/generated "$fresh" || { echo "run proto/generate, and commit what it writes"; exit 1; }
