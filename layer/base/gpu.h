// One GPU as the whole process uses it, through however many instances. A limit is on these tallies.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/budget.h"

struct device;

// Handles differ between instances, so these tell whether two physical devices are one GPU.
struct gpu_identity {
    uint32_t vendor, model, heap_count;
    char name[VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];
    bool has_uuid; // a plain Vulkan 1.0 instance cannot ask for it
    uint8_t uuid[VK_UUID_SIZE];
};

struct gpu {
    struct gpu_identity identity;
    struct tally heaps[VK_MAX_MEMORY_HEAPS];
    struct tally device_local; // those heaps together
    struct lock devices_lock;
    struct device *devices;
    struct gpu *next;
};

// Finds or makes the record, which stays for the life of the process. NULL if the host is out of memory.
// `is_taken` rules out a GPU that the caller knows to be another, which tells twins without a UUID apart.
struct gpu *gpu_get(const struct gpu_identity *identity,
                    bool (*is_taken)(const struct gpu *gpu, const void *context), const void *context);
