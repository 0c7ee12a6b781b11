#!/usr/bin/env bash
# Builds the example game outside the checkout against the installed static library, and runs it under Wine with
# validation on. Usage: check_game.sh BITS VULKAN_HEADERS
set -euo pipefail
here=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp -a "$VMA_TEST_PREFIX" moved
cp -r "$here/../../examples/game" source

fail() {
    cat log
    echo "FAILED: $*"
    exit 1
}

# play [VARIABLE=VALUE...] wine PROGRAM...
play() {
    echo "play $*"
    env VK_LOADER_DEBUG=layer VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation "$@" >log 2>&1 || fail "status $?"
    grep -qE '^24 frames: 126 allocations, [1-3] from the driver' log || fail "it was not pooled"
    grep -qE 'Inserted device layer "?VK_LAYER_KHRONOS_validation' log || fail "it was not validated"
    if grep -E 'Validation (Error|Warning)|VUID|vma-layer: error' log; then fail "it was not silent"; fi
}

# Nothing else may meet a game's own symbols: neither by its name, nor as a section that the linker merges.
library=$(find moved -name libvma-layer.a)
nm --extern-only --defined-only --just-symbols "$library" >log
[[ $(<log) =~ ^_?vkEmbedAllocatorVMA(@8)?$ ]] || fail "the library has other global symbols"
objdump --section-headers "$library" >log
if grep -q LINK_ONCE log; then fail "the library has sections that can be merged"; fi

cmake -S source -B build -G Ninja --toolchain "$here/../../packaging/windows/mingw$1.cmake" \
    -DCMAKE_PREFIX_PATH="$work/moved" -DVULKAN_INCLUDE_DIR="$2" >/dev/null
cmake --build build
echo '{ "block_size": ' >build/vma_layer.json
play wine build/game.exe

# The installed layer would refuse that file, and would write a second line of its own.
play VMA_LAYER_ENABLE=1 VMA_LAYER_LOG_LEVEL=info WINEVK_LOADER_DEBUG=layer wine build/game.exe
grep -qE 'Inserted device layer "?VK_LAYER_VMA_enable' log || fail "the installed layer was not loaded"
[[ $(grep -c 'vma-layer: info: config file' log) == 1 ]] || fail "both copies were active"

rm build/vma_layer.json
play wine moved/bin*/vma-layer.exe run --stats stats.json -- build/game.exe
grep -qE '"AllocationsPooled": *126\b' stats.json
