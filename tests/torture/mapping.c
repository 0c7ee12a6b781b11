#include "tests/torture/mapping.h"

#include "tests/torture/allocation.h"
#include "tests/torture/batch.h"
#include "tests/torture/operations.h"

static bool type_has(const struct worker *worker, const struct allocation *allocation,
                     VkMemoryPropertyFlags flag)
{
    return worker->torture->harness.memory.memoryTypes[allocation->type].propertyFlags & flag;
}

static size_t atom_size(const struct worker *worker)
{
    return (size_t)worker->torture->harness.properties.limits.nonCoherentAtomSize;
}

static uint8_t *mapped_at(const struct allocation *allocation, size_t offset)
{
    return allocation->mapped + (offset - allocation->mapping.begin);
}

static void map_range(struct worker *worker, struct allocation *allocation, struct range range)
{
    bool to_end = range.end == allocation->size;
    VkDeviceSize size = to_end && random_one_in(&worker->random, 2) ? VK_WHOLE_SIZE : range_size(range);
    void *pointer;
    MUST(worker, vkMapMemory(worker->device, allocation->memory, range.begin, size, 0, &pointer));
    if (((uintptr_t)pointer - range.begin) % worker->torture->harness.properties.limits.minMemoryMapAlignment)
        worker_fail(worker, "%p, mapped at %zu, breaks minMemoryMapAlignment", pointer, range.begin);
    allocation->mapped = pointer;
    allocation->mapping = allocation->window = range;
    allocation->flushes = !type_has(worker, allocation, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) ||
                          random_one_in(&worker->random, 4);
    if (allocation->flushes) {
        size_t atom = atom_size(worker);
        allocation->window.begin = (range.begin + atom - 1) / atom * atom;
        allocation->window.end = to_end ? range.end : range.end / atom * atom;
    }
}

static void unmap(struct worker *worker, struct allocation *allocation)
{
    mapping_flush(worker, allocation);
    vkUnmapMemory(worker->device, allocation->memory);
    allocation->mapped = NULL;
    allocation->mapping = allocation->window = (struct range){0};
}

// `atoms` is whole atoms of the window, the last of which the allocation's end may cut short.
static VkMappedMemoryRange describe_range(struct worker *worker, const struct allocation *allocation,
                                          struct range atoms)
{
    bool whole = atoms.end == allocation->mapping.end && random_one_in(&worker->random, 2);
    return (VkMappedMemoryRange){.sType = VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE,
                                 .memory = allocation->memory,
                                 .offset = atoms.begin,
                                 .size = whole ? VK_WHOLE_SIZE : range_size(atoms)};
}

void mapping_flush(struct worker *worker, struct allocation *allocation)
{
    if (range_size(allocation->unflushed) == 0)
        return;
    VkMappedMemoryRange range = describe_range(worker, allocation, allocation->unflushed);
    MUST(worker, vkFlushMappedMemoryRanges(worker->device, 1, &range));
    allocation->unflushed = (struct range){0};
}

// Returns the atoms that it covered, and which may therefore be flushed without undoing the device's writes.
static struct range invalidate(struct worker *worker, struct allocation *allocation, struct range range)
{
    if (!allocation->flushes)
        return (struct range){0};
    mapping_flush(worker, allocation);
    if (random_one_in(&worker->random, 4))
        range.end += ACCESS_MAX;
    struct range atoms = range_widen(range, atom_size(worker));
    atoms.end = size_min(atoms.end, allocation->window.end);
    VkMappedMemoryRange described = describe_range(worker, allocation, atoms);
    MUST(worker, vkInvalidateMappedMemoryRanges(worker->device, 1, &described));
    return atoms;
}

static void check_range(struct worker *worker, struct allocation *allocation, struct range range)
{
    invalidate(worker, allocation, range);
    struct sighting sighting = model_sighting(allocation, "mapping", range.begin);
    model_compare(worker, &sighting, mapped_at(allocation, range.begin), allocation->expected + range.begin,
                  allocation->known + range.begin, range_size(range));
}

bool mapping_check_all(struct worker *worker, struct allocation *allocation)
{
    if (!type_has(worker, allocation, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
        return false;
    if (allocation->mapped && range_size(allocation->mapping) != allocation->size)
        unmap(worker, allocation);
    if (!allocation->mapped)
        map_range(worker, allocation, (struct range){0, allocation->size});
    for (size_t begin = 0; begin < allocation->size; begin += ACCESS_MAX) {
        struct range part = {begin, size_min(begin + ACCESS_MAX, allocation->size)};
        if (model_knows_any(allocation, part))
            check_range(worker, allocation, part);
    }
    return true;
}

// Mapping and unmapping are legal while the device uses the memory.
bool operation_map(struct worker *worker)
{
    struct allocation *allocation = allocation_pick(worker);
    if (!allocation || allocation->mapped ||
        !type_has(worker, allocation, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
        return false;
    struct range whole = {0, allocation->size};
    map_range(worker, allocation,
              random_one_in(&worker->random, 2) ? whole : model_pick_range(worker, whole));
    return true;
}

bool operation_unmap(struct worker *worker)
{
    struct allocation *allocation = allocation_pick(worker);
    if (!allocation || !allocation->mapped)
        return false;
    unmap(worker, allocation);
    return true;
}

static struct allocation *pick_accessible(struct worker *worker)
{
    struct allocation *allocation = allocation_pick(worker);
    bool accessible = allocation && allocation->window.begin < allocation->window.end &&
                      !batch_is_using(worker, allocation);
    return accessible ? allocation : NULL;
}

// The flush is put off, so that a neighbour's invalidate that reaches too far loses these bytes.
bool operation_host_write(struct worker *worker)
{
    struct allocation *allocation = pick_accessible(worker);
    if (!allocation)
        return false;
    struct range range = model_pick_range(worker, allocation->window);
    allocation->unflushed = invalidate(worker, allocation, range);
    random_fill(&worker->random, mapped_at(allocation, range.begin), range_size(range));
    model_write(worker, allocation, range, mapped_at(allocation, range.begin), NULL);
    return true;
}

bool operation_host_read(struct worker *worker)
{
    struct allocation *allocation = pick_accessible(worker);
    if (allocation)
        check_range(worker, allocation, model_pick_range(worker, allocation->window));
    return allocation;
}

bool operation_flush_many(struct worker *worker)
{
    VkMappedMemoryRange ranges[WORKER_ALLOCATIONS_MAX];
    uint32_t count = 0;
    for (uint32_t i = 0; i < worker->allocation_count; i++) {
        struct allocation *allocation = worker->allocations[i];
        if (range_size(allocation->unflushed) > 0)
            ranges[count++] = describe_range(worker, allocation, allocation->unflushed);
        allocation->unflushed = (struct range){0};
    }
    if (count == 0)
        return false;
    MUST(worker, vkFlushMappedMemoryRanges(worker->device, count, ranges));
    MUST(worker, vkInvalidateMappedMemoryRanges(worker->device, count, ranges));
    return true;
}
