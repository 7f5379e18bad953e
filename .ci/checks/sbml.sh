#!/usr/bin/env bash
# The SBML semantic test suite: no case gives a wrong value, and none is refused that is core or has only events.
set -euo pipefail
suite="$CONFORMANCE/sbml-suite"
[ -d "$suite" ] || { echo "not run: there is no $suite"; exit 77; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
tar -xzf "$suite/cases.tar.gz" -C "$scratch"
status=0
python -B "$suite/run.py" "$scratch/cases" "$SINODAL" >"$scratch/counts" 2>"$scratch/reasons" || status=$?
cat "$scratch/counts"
grep -E ' (core|events): |: wrong: ' "$scratch/reasons" || true
grep -Eq '^core +522 ' "$scratch/counts"
grep -Eq '^events +214 ' "$scratch/counts"
exit "$status"
