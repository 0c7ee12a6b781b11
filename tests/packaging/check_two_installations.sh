#!/usr/bin/env bash
# With a second copy of the library in the loader's reach, the layer is still active once.
set -euxo pipefail
other=$(mktemp -d)
trap 'rm -rf "$other"' EXIT
cp -a "$VMA_TEST_PREFIX/." "$other"

# Each active copy writes its own lines.
log_lines() {
    env VMA_LAYER_LOG_LEVEL=info "$@" vulkaninfo --summary 2>&1 | grep -c '^vma-layer: info'
}
once=$(log_lines VMA_LAYER_ENABLE=1)

[[ $(log_lines VMA_LAYER_ENABLE=1 VK_INSTANCE_LAYERS=VK_LAYER_VMA_suballocator \
    VK_LAYER_PATH="$other/share/vulkan/explicit_layer.d") == "$once" ]]
"$VMA_TEST_PREFIX/bin/vma-layer" doctor >"$other/doctor.txt"
if grep 'more than once' "$other/doctor.txt"; then exit 1; fi

# The implicit manifest of an older installation has the layer's own name.
sed -i s/VK_LAYER_VMA_enable/VK_LAYER_VMA_suballocator/ "$other"/share/vulkan/implicit_layer.d/*.json
export XDG_DATA_DIRS=$XDG_DATA_DIRS:$other/share
[[ $(log_lines VMA_LAYER_ENABLE=1) == "$once" ]]
"$VMA_TEST_PREFIX/bin/vma-layer" doctor >"$other/doctor.txt"
grep 'more than once' "$other/doctor.txt"
