#!/usr/bin/env bash
# Usage: stage.sh BINARY FOLDER. Lays out the image's files: the binary, its libraries and their licences.
set -euo pipefail
binary=$1 root=$2/root source=$(dirname "$0")/..
licences=$root/usr/share/licenses
mkdir -p "$2"/writable/{state,work} "$licences/sinodal"

install -D "$binary" "$root/usr/bin/sinodal"
for library in $(ldd "$binary" | grep -o '/[^ ]*'); do
    install -D "$library" "$root$library"
done

cp "$source"/LICENSE-* "$licences/sinodal"
grep '^#' "$source/shared/method/src/design/joe-kuo.txt" >"$licences/sinodal/joe-kuo.txt"
for text in /usr/share/doc/{libc6,libgcc-s1}/copyright /usr/share/common-licenses/{LGPL-2.1,GPL-3}; do
    if [ -f "$text" ]; then install -D "$text" "$root$text"; else echo "warning: no $text to carry" >&2; fi
done
cargo tree --manifest-path "$source/Cargo.toml" --locked --package sinodal --edges normal --prefix none |
    cut -d ' ' -f 1,2 | sort -u | while read -r crate version; do
    for text in "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$crate-${version#v}"/{LICEN[CS]E,COPYING,NOTICE}*; do
        if [ -f "$text" ]; then install -D -t "$licences/$crate" "$text"; fi
    done
done
find "$root" -type f ! -path '*/lib*/*.so*' ! -path '*/usr/bin/*' -exec chmod 644 {} +
chmod -R a+rX "$2"
