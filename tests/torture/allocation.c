#include "tests/torture/allocation.h"

#include <stdlib.h>
#include <string.h>

#include "tests/torture/batch.h"
#include "tests/torture/mapping.h"
#include "tests/torture/operations.h"
#include "tests/torture/resource.h"
#include "tests/torture/transfer.h"

struct allocation *allocation_pick(struct worker *worker)
{
    uint32_t count = worker->allocation_count;
    return count ? worker->allocations[random_below(&worker->random, count)] : NULL;
}

static uint32_t pick_type(struct worker *worker, uint32_t type_bits)
{
    type_bits &= worker->torture->usable_types;
    if (!type_bits)
        worker_fail(worker, "a resource accepts no ordinary memory type");
    for (;;) {
        uint32_t type = random_below(&worker->random, worker->torture->harness.memory.memoryTypeCount);
        if (type_bits & 1u << type)
            return type;
    }
}

// NULL if the heap is full and the options allow that.
static struct allocation *allocate(struct worker *worker, size_t size, uint32_t type_bits, bool addressable,
                                   const struct resource *dedicated_to)
{
    // With no resource, the structure is legal and means nothing.
    VkMemoryDedicatedAllocateInfo dedicated = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                               .image = dedicated_to ? dedicated_to->image : VK_NULL_HANDLE,
                                               .buffer =
                                                   dedicated_to ? dedicated_to->buffer : VK_NULL_HANDLE};
    const void *next = dedicated_to || random_one_in(&worker->random, 16) ? &dedicated : NULL;
    VkMemoryAllocateFlagsInfo flags = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                       .pNext = next,
                                       .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, addressable ? &flags : next, size,
                                 pick_type(worker, type_bits)};
    VkDeviceMemory memory;
    VkResult result = vkAllocateMemory(worker->device, &info, NULL, &memory);
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY && worker->torture->options.may_run_out) {
        worker->tally.refused++;
        worker->allocation_goal = worker->allocation_count / 2;
        return NULL;
    }
    worker_require_success(worker, result, "vkAllocateMemory");
    worker->tally.allocations++;

    struct allocation *allocation = worker_calloc(worker, sizeof *allocation);
    allocation->memory = memory;
    allocation->size = size;
    allocation->type = info.memoryTypeIndex;
    allocation->addressable = addressable;
    allocation->dedicated = dedicated_to;
    allocation->expected = worker_calloc(worker, 2 * size);
    allocation->known = allocation->expected + size;
    if (worker->torture->options.expect_zero)
        memset(allocation->known, 0xff, size);
    return worker->allocations[worker->allocation_count++] = allocation;
}

// Goes towards the goal three times as readily as away from it.
static bool may_grow(struct worker *worker)
{
    return worker->allocation_count < WORKER_ALLOCATIONS_MAX &&
           (worker->allocation_count < worker->allocation_goal || random_one_in(&worker->random, 3));
}

bool operation_allocate(struct worker *worker)
{
    if (!may_grow(worker))
        return false;
    size_t size = resource_pick_size(worker);
    allocate(worker, size, UINT32_MAX, random_one_in(&worker->random, 8), NULL);
    return true;
}

bool operation_allocate_for_resource(struct worker *worker)
{
    if (worker->unbound_count == 0 || !may_grow(worker))
        return false;
    const struct resource *resource = &worker->unbound[worker->unbound_count - 1];
    bool dedicated = random_one_in(&worker->random, 8);
    size_t size = (size_t)resource->needs.size;
    if (!dedicated && random_one_in(&worker->random, 4))
        size += random_size(&worker->random, 2 * size);
    struct allocation *allocation = allocate(worker, size, resource->needs.memoryTypeBits,
                                             resource_has_address(resource), dedicated ? resource : NULL);
    struct resource *bound = allocation ? resource_bind(worker, allocation, resource, 0) : NULL;
    if (allocation && dedicated && !bound)
        worker_fail(worker, "dedicated memory spilled into a type that its resource refuses");
    if (bound) {
        worker->unbound_count--;
        transfer_write(worker, allocation, bound);
    }
    return true;
}

void allocation_destroy(struct worker *worker, struct allocation *allocation)
{
    // What was never flushed must not show up in whatever takes this memory's place.
    if (allocation->mapped)
        memset(allocation->mapped, 0xdd, size_min(range_size(allocation->mapping), 512));
    // Memory may be freed before the resources that are bound to it. But the simulated GPU cannot know that
    // it was, and would object if another thread put a resource of the other kind in the same page.
    const struct torture *torture = worker->torture;
    bool memory_first =
        random_one_in(&worker->random, 2) && !(torture->simulated && torture->options.threads > 1);
    if (memory_first)
        vkFreeMemory(worker->device, allocation->memory, NULL);
    for (uint32_t i = 0; i < allocation->resource_count; i++)
        resource_destroy(worker, &allocation->resources[i]);
    if (!memory_first)
        vkFreeMemory(worker->device, allocation->memory, NULL);
    free(allocation->expected);
    free(allocation);
}

// The host can check every byte. The device can check those that a resource covers, and leaves the mapping as
// it is.
static void check_and_free(struct worker *worker, struct allocation *allocation)
{
    struct range whole = {0, allocation->size};
    bool checked = !model_knows_any(allocation, whole);
    if (!checked && !batch_is_using(worker, allocation) && !random_one_in(&worker->random, 4))
        checked = mapping_check_all(worker, allocation);
    if (!checked)
        resource_try_cover(worker, allocation);
    for (uint32_t i = 0; i < allocation->resource_count; i++)
        if (!checked || allocation->resources[i].kind == RESOURCE_OPTIMAL_IMAGE)
            transfer_check_all(worker, allocation, &allocation->resources[i]);
    batch_doom(worker, allocation);
}

static struct allocation *take_at(struct worker *worker, uint32_t index)
{
    struct allocation *allocation = worker->allocations[index];
    worker->allocations[index] = worker->allocations[--worker->allocation_count];
    return allocation;
}

bool operation_free(struct worker *worker)
{
    uint32_t count = worker->allocation_count;
    if (count == worker->allocation_goal || random_one_in(&worker->random, 4096))
        worker->allocation_goal = random_below(&worker->random, WORKER_ALLOCATIONS_MAX);
    if (count == 0 || (count < worker->allocation_goal && !random_one_in(&worker->random, 3)))
        return false;
    check_and_free(worker, take_at(worker, random_below(&worker->random, count)));
    return true;
}

static struct allocation *mailbox_swap(struct torture *torture, uint32_t slot, struct allocation *given)
{
    pthread_mutex_lock(&torture->mailbox_lock);
    struct allocation *taken = torture->mailbox[slot];
    torture->mailbox[slot] = given;
    pthread_mutex_unlock(&torture->mailbox_lock);
    if (taken)
        taken->last_batch = taken->last_epoch = 0;
    return taken;
}

// An allocation changes threads with its mapping and its resources, and is then used or freed there.
bool operation_exchange(struct worker *worker)
{
    uint32_t index = random_below(&worker->random, worker->allocation_count);
    if (worker->allocation_count == 0 || batch_is_using(worker, worker->allocations[index]))
        return false;
    uint32_t slot = random_below(&worker->random, MAILBOX_MAX);
    struct allocation *taken = mailbox_swap(worker->torture, slot, take_at(worker, index));
    if (taken && random_one_in(&worker->random, 4))
        check_and_free(worker, taken);
    else if (taken)
        worker->allocations[worker->allocation_count++] = taken;
    return true;
}

void allocations_free_all(struct worker *worker)
{
    while (worker->allocation_count > 0)
        check_and_free(worker, take_at(worker, 0));
    for (uint32_t slot = 0; slot < MAILBOX_MAX; slot++) {
        struct allocation *taken = mailbox_swap(worker->torture, slot, NULL);
        if (taken)
            check_and_free(worker, taken);
    }
    while (worker->unbound_count > 0)
        resource_destroy(worker, &worker->unbound[--worker->unbound_count]);
    batches_finish(worker);
}
