#!/usr/bin/env bash
# Sinodal installs and fits `mexico` outside the checkout: by pip and cargo from git, and from its packaged crates.
# All build without optimisation, to reuse the dependencies that the tests built.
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

cargo package --quiet --workspace --locked --no-verify --allow-dirty
commit=$(git rev-parse HEAD)
cd "$work"
python -m venv pip
MATURIN_PEP517_ARGS="--profile dev --locked" pip/bin/pip install --quiet "git+file://$root@$commit"
pip/bin/python -c 'import sinodal; assert len(sinodal.sweep(lambda a: a, {"a": (0, 1)}, levels=3).results) == 3'
fits_mexico "$work/pip"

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
