// Allocation callbacks that count, and that fail on request. For one thread.
#pragma once

#include <stdbool.h>

#include <vulkan/vulkan_core.h>

struct host_heap {
    long until_failure; // the allocation that takes this to zero fails
    long live;
    bool failed;
};

VkAllocationCallbacks host_callbacks(struct host_heap *heap);
