// One command buffer of copies, on a queue of the program's.
#pragma once

#include "layer/features/defragmentation/defragmentation.h"

struct transfer {
    struct defragmentation *state;
    struct job job;
    VkBuffer *aliases;
    uint32_t alias_count, alias_capacity;
};

// What is recorded comes after all earlier work on the queue. Call transfer_finish in any case.
VkResult transfer_begin(struct transfer *transfer, struct defragmentation *state, uint32_t family);

// A transfer buffer over the whole of an allocation, so that the program's own buffers need no transfer
// usage. VK_ERROR_FEATURE_NOT_PRESENT if the driver would take none there. It lasts until transfer_finish.
VkResult transfer_create_alias_buffer(struct transfer *transfer, const struct range *range, VkBuffer *alias);

// Submits and waits. Whatever the result, the device is no longer using anything afterwards.
VkResult transfer_run(const struct transfer *transfer, VkQueue queue);

void transfer_finish(struct transfer *transfer);
