// A driver gives out one NT handle of each type for a memory object, and must not be asked again
// (VUID-VkMemoryGetWin32HandleInfoKHR-handleType-00663). So a shared block keeps those handles, and each of
// its allocations exports a duplicate.
#pragma once

#include "allocator/base/lock.h"
#include "layer/base/device.h"

// All zero is empty.
struct nt_handles {
    struct lock lock;
    struct nt_handle *first;
};

bool is_nt_handle_type(VkExternalMemoryHandleTypeFlagBits type);

// `info` names the block. The caller owns the result.
VkResult nt_handles_export(struct nt_handles *handles, const struct device *device,
                           const VkMemoryGetWin32HandleInfoKHR *info, void **exported);

void nt_handles_finish(struct nt_handles *handles, const struct host_memory *host);
