#!/usr/bin/env bash
# The wheel installs wherever glibc is 2.17 or later. Installed outside the checkout, it passes strict mypy and its tests.
set -euo pipefail
root=$PWD tools=$(dirname "$SINODAL")
cd "$(mktemp -d)"
trap 'rm -r "$PWD"' EXIT

auditwheel show "$root"/target/wheels/*.whl | tr '\n' ' ' >audit.txt
grep -Eq 'consistent +with +the +following +platform +tag: +"manylinux_2_17_' audit.txt || { cat audit.txt; exit 1; }
echo "auditwheel finds it fit for manylinux2014"

# Before anything that the tests bring.
"$tools/python" -W error -c 'import sinodal; print(sinodal.sweep(lambda a: a, {"a": (0, 1)}, levels=3).results)'

"$tools/pip" install --quiet --requirement "$root/python/tests/requirements.txt" pandas-stubs==3.1.2.261202
# A copy, since mypy says nothing of what is in site-packages.
mkdir installed
cp -r "$("$tools/python" -c 'import sinodal; print(*sinodal.__path__)')" installed
mypy --config-file "$root/mypy.ini" --python-executable "$tools/python" installed/sinodal
"$tools/pytest" --quiet -rs -p no:cacheprovider --numprocesses 3 "$root/python/tests"
