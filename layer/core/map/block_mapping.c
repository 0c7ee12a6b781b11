#include "layer/core/map/block_mapping.h"

#include "allocator/base/bits.h"

// A 32-bit program unmaps to make room for its own data, and the layer never hears when that runs short. So
// with more blocks and more bytes mapped than these, a block is unmapped with its last user.
#define MOST_KEPT_MAPPED (sizeof(void *) == 4 ? 8 : UINT32_MAX)
#define MOST_KEPT_BYTES (32 * MIB)

static void link_locked(struct mappings *mappings, struct backing *backing)
{
    backing->mapping.previous = NULL;
    backing->mapping.next = mappings->mapped;
    if (mappings->mapped)
        mappings->mapped->mapping.previous = backing;
    mappings->mapped = backing;
    mappings->count++;
    mappings->bytes += backing->size;
}

static void unlink_locked(struct mappings *mappings, struct backing *backing)
{
    const struct block_mapping *mapping = &backing->mapping;
    *(mapping->previous ? &mapping->previous->mapping.next : &mappings->mapped) = mapping->next;
    if (mapping->next)
        mapping->next->mapping.previous = mapping->previous;
    mappings->count--;
    mappings->bytes -= backing->size;
}

// Takes the block out of the list. The caller has the block's lock, and not the list's.
static void forget_locked(struct mappings *mappings, struct backing *backing)
{
    lock_acquire(&mappings->lock);
    unlink_locked(mappings, backing);
    lock_release(&mappings->lock);
    backing->mapping.base = NULL;
}

// Returns the block locked. The list's lock comes second in the order, so a block's is only tried here.
static struct backing *take_idle(struct mappings *mappings)
{
    lock_acquire(&mappings->lock);
    struct backing *backing = mappings->mapped;
    for (; backing; backing = backing->mapping.next) {
        if (!lock_try(&backing->mapping.lock))
            continue;
        if (backing->mapping.users == 0)
            break;
        lock_release(&backing->mapping.lock);
    }
    if (backing)
        unlink_locked(mappings, backing);
    lock_release(&mappings->lock);
    return backing;
}

bool mapping_release_idle(struct mappings *mappings)
{
    bool released = false;
    for (struct backing *backing; (backing = take_idle(mappings)); released = true) {
        gated_unmap(mappings->gates, &backing->gate);
        backing->mapping.base = NULL;
        lock_release(&backing->mapping.lock);
    }
    return released;
}

bool mapping_should_retry(struct mappings *mappings, VkResult result)
{
    return (result == VK_ERROR_MEMORY_MAP_FAILED || result == VK_ERROR_OUT_OF_HOST_MEMORY) &&
           mapping_release_idle(mappings);
}

static VkResult map_block_locked(struct mappings *mappings, struct backing *backing)
{
    void *base = NULL;
    VkResult result = gated_map(mappings->gates, &backing->gate, &base);
    if (mapping_should_retry(mappings, result))
        result = gated_map(mappings->gates, &backing->gate, &base);
    if (result != VK_SUCCESS)
        return result;
    backing->mapping.base = base;
    lock_acquire(&mappings->lock);
    link_locked(mappings, backing);
    lock_release(&mappings->lock);
    return VK_SUCCESS;
}

VkResult mapping_acquire(struct mappings *mappings, const struct block *block, char **base)
{
    struct backing *backing = block->backing;
    lock_acquire(&backing->mapping.lock);
    VkResult result = backing->mapping.base ? VK_SUCCESS : map_block_locked(mappings, backing);
    backing->mapping.users += result == VK_SUCCESS;
    *base = backing->mapping.base;
    lock_release(&backing->mapping.lock);
    return result;
}

void mapping_release(struct mappings *mappings, const struct block *block)
{
    struct backing *backing = block->backing;
    lock_acquire(&backing->mapping.lock);
    if (--backing->mapping.users == 0 && (block->sole || (RELAXED_LOAD(mappings->count) > MOST_KEPT_MAPPED &&
                                                          RELAXED_LOAD(mappings->bytes) > MOST_KEPT_BYTES))) {
        forget_locked(mappings, backing);
        gated_unmap(mappings->gates, &backing->gate);
    }
    lock_release(&backing->mapping.lock);
}

void mapping_keep_for_driver(struct mappings *mappings, VkDeviceMemory memory)
{
    struct gate *gate = gates_find(mappings->gates, memory);
    if (!gate)
        return;
    struct backing *backing = (struct backing *)((char *)gate - offsetof(struct backing, gate));
    lock_acquire(&backing->mapping.lock);
    // If this fails, the driver's own map fares as it would have.
    if (!backing->mapping.base)
        map_block_locked(mappings, backing);
    backing->mapping.users += !backing->mapping.kept;
    backing->mapping.kept = true;
    lock_release(&backing->mapping.lock);
}

void mapping_forget_block(struct mappings *mappings, struct backing *backing)
{
    lock_acquire(&backing->mapping.lock);
    if (backing->mapping.base)
        forget_locked(mappings, backing);
    lock_release(&backing->mapping.lock);
}
