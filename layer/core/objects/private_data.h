// Private data for our own handles, which the driver cannot keep.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/base/host_memory.h"
#include "allocator/base/lock.h"

struct private_slot;

struct private_data {
    const struct host_memory *host;
    struct lock lock;
    struct private_slot *slots; // those that were ever set on one of our handles
};

// False if the host is out of memory.
bool private_data_set(struct private_data *data, VkPrivateDataSlot slot, uint64_t object, uint64_t value);
uint64_t private_data_get(struct private_data *data, VkPrivateDataSlot slot, uint64_t object);
void private_data_remove_slot(struct private_data *data, VkPrivateDataSlot slot);
void private_data_forget(struct private_data *data, uint64_t object);
void private_data_finish(struct private_data *data);
