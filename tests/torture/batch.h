// A worker's commands. One batch is recorded while the one before it runs.
#pragma once

#include "tests/torture/model.h"

// Bytes of the staging buffer, which last until their batch has run.
struct staged {
    VkBuffer buffer;
    VkDeviceSize offset;
    uint8_t *bytes;
    uint8_t *expected, *known; // for a readback: the caller fills them in
};

void batches_create(struct worker *worker);
void batches_destroy(struct worker *worker);

// Both may submit and start a new batch, so they come before batch_use.
struct staged batch_stage_upload(struct worker *worker, size_t size);
struct staged batch_stage_readback(struct worker *worker, size_t size, struct sighting sighting);

// Readies the allocations for one command, and returns where to record it. `second` may be NULL.
VkCommandBuffer batch_use(struct worker *worker, struct allocation *first, struct allocation *second);

bool batch_is_using(const struct worker *worker, const struct allocation *allocation);

// Takes an allocation that is on no list, and destroys it once the device has finished with it.
void batch_doom(struct worker *worker, struct allocation *allocation);

// Runs and checks all that has been recorded. Afterwards none of the worker's allocations is in use.
void batches_finish(struct worker *worker);

// Lets the device past a wait that was submitted before its signal. Every worker shares the one queue, so
// this comes before anything that may block.
void batches_signal(struct worker *worker);
