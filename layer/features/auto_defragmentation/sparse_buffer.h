// A buffer that is sparse although the program did not ask for it. All of this needs the lock of
// auto_defragmentation, without which no such buffer is destroyed.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

struct sparse_buffer {
    const struct resource *record;
    uint64_t size;      // whole pages
    bool found_it_new;  // nothing had been bound to its allocation or mapped before
    bool awaits_memory; // it counts in `unbound`
};

// Walks over those that are bound to an allocation, from NULL to NULL.
static inline struct sparse_buffer *sparse_buffer_after(const struct auto_defragmentation *state,
                                                        const struct range *range,
                                                        const struct sparse_buffer *previous)
{
    struct resources *resources = &state->core->resources;
    lock_acquire(&resources->lock);
    const struct resource *record =
        previous ? previous->record->next : resources_first_in_locked(resources, range);
    while (record && !(record->summary & TRAIT_REBINDABLE))
        record = record->next;
    lock_release(&resources->lock);
    return record ? resource_data(record, state->buffer_offset) : NULL;
}

// The bind that would put the buffer's allocation at `place`.
static inline struct work_item buffer_bind_at(const struct sparse_buffer *buffer, const struct range *place)
{
    return (struct work_item){.buffer = (VkBuffer)buffer->record->handle,
                              .memory = backing_of(place)->memory,
                              .offset = place->offset + buffer->record->offset,
                              .size = buffer->size};
}
