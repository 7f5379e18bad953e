#!/usr/bin/env bash
# No crate holds over a fifth of the Rust lines, and no circle of imports spans a dozen files.
set -euo pipefail
python .ci/structure.py
