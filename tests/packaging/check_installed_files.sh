#!/usr/bin/env bash
# What the staged install exports and depends on, and that other projects find its header after a move.
set -euxo pipefail
consumer=$(dirname "$0")/consumer
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

library=$(find "$VMA_TEST_PREFIX" -name libVkLayer_vma.so)
[[ $(nm --dynamic --defined-only --just-symbols "$library" | LC_ALL=C sort | xargs) == \
    "layer_negotiate_with_standby vkNegotiateLoaderLayerInterfaceVersion" ]]
needed=$(objdump -p "$library" | awk '$1 == "NEEDED" && $2 !~ /^ld-linux/ { print $2 }' | sort | xargs)
[[ $needed == "libc.so.6 libjansson.so.4" ]]

cp -a "$VMA_TEST_PREFIX" "$work/moved"
cmake -S "$consumer" -B "$work/build" -G Ninja -DCMAKE_PREFIX_PATH="$work/moved"
cmake --build "$work/build" --verbose | grep -F "$work/moved/include"
flags=$(PKG_CONFIG_PATH=$work/moved/share/pkgconfig pkg-config --cflags vma-layer | xargs)
[[ $flags == "-I$work/moved/"* ]]
cc -fsyntax-only "$flags" "$consumer/consumer.c"
