// VkAllocationCreateInfoVMA: its rules, and what it does to a new allocation.
#pragma once

#include "layer/features/extension/extension.h"

// vkAllocateMemory, with or without options in the chain. Memory for a `resource`, which may be NULL, never
// overflows to the host.
VkResult options_allocate(struct extension *extension, const VkMemoryAllocateInfo *info,
                          const VkAllocationCallbacks *callbacks, const struct needs *resource,
                          VkDeviceMemory *memory);
// Whether a resource should do without the dedicated memory that its driver merely prefers.
bool options_want_sharing(const VkAllocationCreateInfoVMA *options);
