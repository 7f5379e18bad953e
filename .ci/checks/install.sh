#!/usr/bin/env bash
# Sinodal installs and fits `mexico` outside the checkout: from git, from its packaged crates, and from a wheel.
# The first two build without optimisation, to reuse the dependencies that the tests built.
set -euo pipefail
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$root/target

fits_mexico() (
    cd "$(mktemp -d -p "$work")"
    "$1/bin/sinodal" init mexico >/dev/null
    "$1/bin/sinodal" run mexico 2>/dev/null >result.txt
    grep -q 0.091280509 result.txt
    echo "installed from $(basename "$1"), it fits mexico"
)

python -m pip install --quiet 'maturin>=1.9,<2'
maturin build --quiet --release --locked --out "$work/dist"
python -m venv "$work/wheel"
"$work/wheel/bin/pip" install --quiet --no-index "$work"/dist/*.whl
fits_mexico "$work/wheel"

cargo package --quiet --workspace --locked --no-verify --allow-dirty
commit=$(git rev-parse HEAD)
cd "$work"
cargo install --quiet --debug --locked --git "file://$root" --rev "$commit" --root git sinodal
fits_mexico "$work/git"

# No registry has the inner crates yet, so their packages stand in for it.
mkdir unpacked
patches=()
for crate in "$root"/target/package/sinodal-*.crate; do
    tar -xf "$crate" -C unpacked
    folder=$(basename "$crate" .crate)
    if [ "${folder%-*}" = sinodal ]; then
        main=unpacked/$folder
    else
        patches+=(--config "patch.crates-io.${folder%-*}.path='$work/unpacked/$folder'")
    fi
done
cp "$root/Cargo.lock" "$main"
cargo install --quiet --debug --path "$main" --root crates "${patches[@]}"
fits_mexico "$work/crates"
