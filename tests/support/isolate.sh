#!/bin/sh
# Like env, but first drops every Vulkan and layer setting that the user's shell may hold.
for name in $(env | sed -n -E 's/^((VK_|VMA_LAYER_)[A-Za-z0-9_]*|VMA_TEST_GPU|VMA_TEST_SHIM|RADV_DEBUG|NVK_DEBUG)=.*/\1/p'); do
    unset "$name"
done
exec env "$@"
