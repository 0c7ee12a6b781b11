#!/usr/bin/env bash
# Packs a 64-bit and a 32-bit Windows build into one zip. Usage: make_zip.sh BUILD64 BUILD32 FOLDER
set -euo pipefail
version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$1/CMakeCache.txt")
name=vma-layer-$version-windows
mkdir -p "$3"
zip=$(realpath "$3")/$name.zip
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Where both have a file, as for CMake and pkg-config, the 64-bit one stays.
for build in "$2" "$1"; do
    CMAKE_INSTALL_ALWAYS=1 cmake --install "$build" --prefix "$work/$name" --strip >/dev/null
done
cp "$(dirname "$(realpath "$0")")/../../docs/windows.md" "$work/$name/README.md"
(cd "$work" && cmake -E tar cf "$zip" --format=zip "$name")
echo "$zip"
