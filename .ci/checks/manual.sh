#!/usr/bin/env bash
# The manual builds as a site with no broken link or stray page, and its search finds a warning's code.
set -euo pipefail
site=$(mktemp -d)
trap 'rm -rf "$site"' EXIT
mkdocs build --strict --site-dir "$site"
grep --quiet poorly-determined "$site/search/search_index.json"
