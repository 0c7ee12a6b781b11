#!/usr/bin/env bash
# Builds the example game outside the checkout against a moved installation, and runs it among other layers
# and a player's mistakes.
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

# play [VARIABLE=VALUE...] PROGRAM...
play() {
    echo "play $*"
    env "$@" >log 2>&1 || fail "status $?"
    grep -qE '^24 frames: 126 allocations, [1-3] from the driver' log || fail "it was not pooled"
    if grep -E 'Validation (Error|Warning)|VUID|vma-layer: error' log; then fail "it was not silent"; fi
}

# loaded LAYER: in the last play, which had VK_LOADER_DEBUG=layer.
loaded() {
    grep -qE "Inserted device layer \"?$1" log || fail "$1 was not loaded"
}

[[ $(nm --extern-only --defined-only --just-symbols "$(find moved -name libvma-layer.a)" | xargs) == vkEmbedAllocatorVMA ]]
cmake -S source -B build -G Ninja -DCMAKE_PREFIX_PATH="$work/moved" >/dev/null
cmake --build build
validation=(VK_LOADER_DEBUG=layer VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation)
play "${validation[@]}" build/game
loaded VK_LAYER_KHRONOS_validation
# Clearing memory that cannot be mapped takes the allocator's own queue and command buffers.
play VMA_TEST_GPU=discrete VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation:VK_LAYER_VMA_test_gpu VK_LOADER_DEBUG=layer \
    VMA_LAYER_{ZERO_MEMORY,AUTO_DEFRAGMENT,TAKE_OVER,TRACK_STACKS}=1 build/game
loaded VK_LAYER_VMA_test_gpu

# With pkg-config, in a shared library as a plug-in would have it, and beside symbols of the same names.
read -ra flags < <(PKG_CONFIG_PATH=$work/moved/share/pkgconfig pkg-config --cflags --libs vma-layer-embedded)
cc -shared -fPIC -fvisibility=hidden -Wl,--no-undefined -o plugin.so source/gpu.c "${flags[@]}"
cc -fvisibility=hidden -o clashing source/*.c "$here/clashes.c" "${flags[@]}"
play ./clashing

mkdir -p home/vma-layer
echo '{ "block_size": ' | tee home/vma-layer/config.json build/vma_layer.json >broken.json
echo 'vma_suballocator.block_size = large' >vk_layer_settings.txt
export XDG_CONFIG_HOME=$work/home
play build/game
[[ $(wc -l <log) == 1 ]] || fail "it read a player's file"
for mistake in VMA_LAYER_CONFIG=broken.json VMA_LAYER_CONFIG=absent.json VMA_LAYER_BLOCK_SIZE=large; do
    play "$mistake" VMA_LAYER_FAIL_ALLOCATION=1 build/game
    grep -q "only the program's own settings apply" log || fail "it gave no warning"
done
play VMA_LAYER_DISABLE=1 build/game

# The installed layer would refuse those files, and would write a second line of its own.
play "${validation[@]}" VMA_LAYER_ENABLE=1 VMA_LAYER_LOG_LEVEL=info build/game
loaded VK_LAYER_VMA_enable
[[ $(grep -c 'vma-layer: info: config file' log) == 1 ]] || fail "both copies were active"
play VK_LOADER_DEBUG=layer VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation:VK_LAYER_VMA_suballocator build/game
loaded VK_LAYER_VMA_suballocator

# The tool sees each allocation once, and its settings reach the game.
rm home/vma-layer/config.json build/vma_layer.json vk_layer_settings.txt
play moved/bin/vma-layer run --stacks --stats stats.json -- build/game
grep -qE '"Function": *"create_tile"' stats.json || fail "the game's call site is missing"
if grep -E '"Function": *"(layer|stacks)_' stats.json; then fail "the allocator's frames are shown"; fi
grep -qE '"AllocationsPooled": *126\b' stats.json
if grep -E '"AllocationsPooled": *[0-9]+' stats.json | grep -v 126; then fail "it was counted twice"; fi
if moved/bin/vma-layer run --limit 64KiB -- build/game >log 2>&1; then fail "the limit did not hold"; fi
grep -q '^failed: .*vkCreateBuffer2VMA' log || fail "it failed for another reason"
