#pragma once

#include "layer/core/core.h"

// Turns the program's memory and offset, pooled or not, into the driver's. `plane` is as for needs_of_image.
VkResult bind_translate(struct core *core, enum resource_kind kind, uint64_t resource,
                        VkImageAspectFlagBits plane, VkDeviceMemory *memory, VkDeviceSize *offset);

// For one bind of a batch that does not reach the driver. The others still go ahead, as VkBindMemoryStatus
// demands.
void bind_answer(const void *chain, VkResult result, VkResult *batch_result);

// Replaces `*infos` by a deep copy that names the driver's memory. Call scratch_release in any case.
VkResult sparse_translate(struct core *core, struct scratch *scratch, uint32_t count,
                          const VkBindSparseInfo **infos);
