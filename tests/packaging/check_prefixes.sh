#!/usr/bin/env bash
# The ways to install without root: the .tar.gz, and a clone into ~/.local. Usage: check_prefixes.sh BUILD
set -euo pipefail
build=$PWD/$1
check_vkcube=$PWD/tests/packaging/check_vkcube.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

unpacked="$work/any folder"
mkdir "$unpacked"
tar -xf "$build"-package/vma-layer-*-"$(uname -m)".tar.gz -C "$unpacked" --strip-components=1
"$check_vkcube" "$unpacked/bin/vma-layer"

git clone --quiet "file://$PWD" "$work/clone"
export HOME=$work/home
unset XDG_DATA_HOME XDG_DATA_DIRS XDG_CONFIG_HOME
# Unoptimised, which takes a quarter of the time to compile.
cmake -S "$work/clone" -B "$work/clone/build" -G Ninja -DCMAKE_BUILD_TYPE=None >/dev/null
cmake --build "$work/clone/build" >/dev/null
cmake --install "$work/clone/build" --prefix ~/.local >/dev/null
rm -rf "$work/clone"

# With the 32-bit layer beside it, each program must find the library of its own architecture.
tar -xf "$build"-package32/vma-layer-32bit-*.tar.gz -C ~/.local --strip-components=1
"$check_vkcube" ~/.local/bin/vma-layer
VMA_LAYER_ENABLE=1 VMA_LAYER_STATS_FILE=$work/stats.json xvfb-run --auto-servernum vkcube --c 5
grep -qE '"AllocationsPooled": *[1-9]' "$work/stats.json"
[[ $(vulkaninfo --summary 2>/dev/null | grep -c '^VK_LAYER_VMA_suballocator ') == 1 ]]
VMA_TEST_PREBUILT=~/.local ctest --test-dir "$build-32" --output-on-failure --no-tests=error -R capacity.lavapipe
