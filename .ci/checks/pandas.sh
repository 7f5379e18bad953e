#!/usr/bin/env bash
# pandas reads results.csv and results.parquet to the same table, over several row groups and with missing values.
set -euo pipefail
pip install --quiet pandas pyarrow
cd "$(mktemp -d)"
trap 'rm -r "$PWD"' EXIT

cat > study.toml <<'STUDY'
[model]
kind = "formula"
outputs = { y = "sqrt(β) + n + on + (word == 'dry')" }
[parameters]
"β" = { min = -1, max = 2 }
n = { min = -3, max = 3, integer = true }
word = { choices = ["dry", "wet, cold"] }
on = { choices = [true, false] }
[experiment]
kind = "sweep"
design = "sobol"
samples = 600000
STUDY
"$SINODAL" run study.toml --out sweep > /dev/null
"$SINODAL" init noise-study noise > /dev/null
"$SINODAL" run noise --out cells --set robustness.replicates=10 > /dev/null
for folder in sweep cells; do
    cp "$folder/results.csv" "$folder.csv"
    "$SINODAL" report "$folder" --format parquet > /dev/null
    python - "$folder" <<'PYTHON'
import sys
import pandas

text = pandas.read_csv(f"{sys.argv[1]}.csv", float_precision="round_trip")
pandas.testing.assert_frame_equal(text, pandas.read_parquet(f"{sys.argv[1]}/results.parquet"), check_exact=True)
print(f"{sys.argv[1]}: {len(text)} rows are the same")
PYTHON
done
