// Telling the program of each allocation that the driver really makes.
#pragma once

#include "allocator/block/block.h"
#include "vk_vma_layer.h"

struct device;

// The lock is held during a callback, so they never overlap. It is taken before the pool list's.
struct block_callbacks {
    struct lock lock;
    VkBlockCallbacksVMA given;
};

void block_callbacks_allocated(struct device *device, const struct block *block);
void block_callbacks_freeing(struct device *device, const struct block *block);
