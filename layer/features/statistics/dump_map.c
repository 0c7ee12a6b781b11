// VMA's viewer asks more than its schema does. It places ranges by adding up sizes, so padding is listed as
// free, and it needs Usage on dedicated allocations, a unique Name on custom pools, and both lists in a pool.
#include "layer/features/statistics/dump_map.h"

#include <inttypes.h>
#include <stdio.h>

#include "layer/base/vulkan/names.h"

#define ALL_TYPES UINT32_MAX
#define POOL_TITLE_MAX 320
// The flags that its format has names for.
#define HEAP_FLAGS_OF_VMA (2U * VK_MEMORY_HEAP_MULTI_INSTANCE_BIT - 1)
#define TYPE_FLAGS_OF_VMA (2U * VK_MEMORY_PROPERTY_RDMA_CAPABLE_BIT_NV - 1)

struct gaps {
    uint64_t count, bytes, smallest, largest;
};

struct key {
    char text[32];
};

static struct key numbered_key(const char *prefix, uint64_t number)
{
    struct key key;
    snprintf(key.text, sizeof key.text, "%s%" PRIu64, prefix, number);
    return key;
}

// The unused bytes before allocation `index` of a block, or after the last.
static uint64_t gap_before(const struct snapshot *snapshot, const struct snapshot_block *block, size_t index)
{
    size_t at = block->first_allocation + index;
    uint64_t start =
        index > 0 ? snapshot->allocations[at - 1].offset + snapshot->allocations[at - 1].size : 0;
    return (index < block->allocation_count ? snapshot->allocations[at].offset : block->size) - start;
}

static void add_gaps(struct gaps *gaps, const struct snapshot *snapshot, const struct snapshot_block *block)
{
    for (size_t i = 0; !block->sole && i <= block->allocation_count; i++) {
        uint64_t size = gap_before(snapshot, block, i);
        if (size == 0)
            continue;
        gaps->smallest = gaps->count++ ? min_u64(gaps->smallest, size) : size;
        gaps->largest = max_u64(gaps->largest, size);
        gaps->bytes += size;
    }
}

static void write_stats(struct json_writer *writer, const char *key, const struct snapshot *snapshot,
                        const struct usage *usage, uint32_t type_bits)
{
    struct gaps gaps = {0};
    if (!snapshot->has_map)
        gaps = (struct gaps){usage->free_range_count, 0, usage->smallest_free, usage->largest_free};
    for (size_t i = 0; i < snapshot->pool_count; i++) {
        const struct snapshot_pool *pool = &snapshot->pools[i];
        for (size_t j = 0; (type_bits >> pool->type & 1) && j < pool->block_count; j++)
            add_gaps(&gaps, snapshot, &snapshot->blocks[pool->first_block + j]);
    }

    writer_open_line(writer, key, '{');
    writer_number(writer, "BlockCount", usage->block_count);
    writer_number(writer, "BlockBytes", usage->held_bytes);
    writer_number(writer, "AllocationCount", usage->live_count);
    writer_number(writer, "AllocationBytes", usage->live_bytes);
    writer_number(writer, "UnusedRangeCount", gaps.count);
    if (usage->live_count > 0) {
        writer_number(writer, "AllocationSizeMin", usage->smallest_live);
        writer_number(writer, "AllocationSizeMax", usage->largest_live);
    }
    if (gaps.count > 0) {
        writer_number(writer, "UnusedRangeSizeMin", gaps.smallest);
        writer_number(writer, "UnusedRangeSizeMax", gaps.largest);
    }
    writer_close(writer, '}');
}

static void write_flags(struct json_writer *writer, VkFlags flags, struct vulkan_name (*name_of)(VkFlags))
{
    writer_open_line(writer, "Flags", '[');
    for (; flags; flags &= flags - 1)
        writer_string(writer, NULL, name_of(flags & -flags).text);
    writer_close(writer, ']');
}

static void write_heap(struct json_writer *writer, const struct summary *summary,
                       const struct snapshot *snapshot, uint32_t index)
{
    const VkPhysicalDeviceMemoryProperties *memory = &summary->gpu.memory;
    const VkMemoryHeap *heap = &memory->memoryHeaps[index];
    writer_open(writer, numbered_key("Heap ", index).text, '{');
    write_flags(writer, heap->flags & HEAP_FLAGS_OF_VMA, heap_flag_names);
    writer_number(writer, "Size", heap->size);
    writer_open_line(writer, "Budget", '{');
    writer_number(writer, "BudgetBytes", min_u64(heap->size, summary->gpu.limits.most[index]));
    writer_number(writer, "UsageBytes", snapshot->usage.heaps[index].held_bytes);
    writer_close(writer, '}');

    uint32_t type_bits = 0;
    writer_open(writer, "MemoryPools", '{');
    for (uint32_t type = 0; type < memory->memoryTypeCount; type++) {
        if (memory->memoryTypes[type].heapIndex != index)
            continue;
        type_bits |= 1u << type;
        writer_open(writer, numbered_key("Type ", type).text, '{');
        write_flags(writer, memory->memoryTypes[type].propertyFlags & TYPE_FLAGS_OF_VMA,
                    memory_property_names);
        write_stats(writer, "Stats", snapshot, &snapshot->usage.types[type], 1u << type);
        writer_close(writer, '}');
    }
    writer_close(writer, '}');
    write_stats(writer, "Stats", snapshot, &snapshot->usage.heaps[index], type_bits);
    writer_close(writer, '}');
}

void dump_write_allocation_facts(struct json_writer *writer, const struct snapshot *snapshot,
                                 const struct snapshot_allocation *allocation)
{
    static const char *const kinds[] = {
        [KIND_UNKNOWN] = "UNKNOWN",
        [KIND_BUFFER] = "BUFFER",
        [KIND_LINEAR_IMAGE] = "IMAGE_LINEAR",
        [KIND_OPTIMAL_IMAGE] = "IMAGE_OPTIMAL",
        [KIND_MIXED_IMAGES] = "IMAGE_UNKNOWN",
    };
    writer_string(writer, "Type", kinds[allocation->kind]);
    writer_number(writer, "Size", allocation->size);
    if (allocation->name)
        writer_string(writer, "Name", snapshot_name(snapshot, allocation->name));
}

static void write_mapped_allocation(struct json_writer *writer, const struct snapshot *snapshot,
                                    const struct snapshot_allocation *allocation)
{
    dump_write_allocation_facts(writer, snapshot, allocation);
    if (allocation->row)
        writer_string(writer, "CustomData", numbered_key("", allocation->row - 1).text);
}

static void write_block(struct json_writer *writer, const struct snapshot *snapshot,
                        const struct snapshot_block *block)
{
    struct gaps gaps = {0};
    add_gaps(&gaps, snapshot, block);
    writer_open(writer, numbered_key("", block->id).text, '{');
    writer_number(writer, "TotalBytes", block->size);
    writer_number(writer, "UnusedBytes", gaps.bytes);
    writer_number(writer, "Allocations", block->allocation_count);
    writer_number(writer, "UnusedRanges", gaps.count);
    writer_open(writer, "Suballocations", '[');
    uint64_t offset = 0;
    for (size_t i = 0; i <= block->allocation_count; i++) {
        uint64_t gap = gap_before(snapshot, block, i);
        if (gap > 0) {
            writer_open_line(writer, NULL, '{');
            writer_number(writer, "Offset", offset);
            writer_string(writer, "Type", "FREE");
            writer_number(writer, "Size", gap);
            writer_close(writer, '}');
        }
        if (i == block->allocation_count)
            break;
        const struct snapshot_allocation *allocation = &snapshot->allocations[block->first_allocation + i];
        writer_open_line(writer, NULL, '{');
        writer_number(writer, "Offset", allocation->offset);
        write_mapped_allocation(writer, snapshot, allocation);
        writer_close(writer, '}');
        offset = allocation->offset + allocation->size;
    }
    writer_close(writer, ']');
    writer_close(writer, '}');
}

// The contents of several pools as one, since a type has a default pool for each kind of block.
static void write_contents(struct json_writer *writer, const struct snapshot *snapshot, size_t first_pool)
{
    const struct snapshot_pool *first = &snapshot->pools[first_pool];
    const struct snapshot_pool *end = first->custom ? first + 1 : snapshot->pools + snapshot->pool_count;
    writer_number(writer, "PreferredBlockSize", first->block_size);
    for (int sole = 0; sole <= 1; sole++) {
        writer_open(writer, sole ? "DedicatedAllocations" : "Blocks", sole ? '[' : '{');
        for (const struct snapshot_pool *pool = first; pool < end; pool++) {
            for (size_t i = 0;
                 pool->type == first->type && pool->custom == first->custom && i < pool->block_count; i++) {
                const struct snapshot_block *block = &snapshot->blocks[pool->first_block + i];
                if (!sole && !block->sole)
                    write_block(writer, snapshot, block);
                if (sole && block->sole && block->allocation_count > 0) {
                    writer_open_line(writer, NULL, '{');
                    write_mapped_allocation(writer, snapshot,
                                            &snapshot->allocations[block->first_allocation]);
                    writer_number(writer, "Usage", 0);
                    writer_close(writer, '}');
                }
            }
        }
        writer_close(writer, sole ? ']' : '}');
    }
}

// The index of the next such pool, or `pool_count`.
static size_t find_pool(const struct snapshot *snapshot, size_t from, uint32_t type, bool custom)
{
    while (from < snapshot->pool_count &&
           (snapshot->pools[from].type != type || snapshot->pools[from].custom != custom))
        from++;
    return from;
}

static void write_default_pool(struct json_writer *writer, const struct snapshot *snapshot, uint32_t type)
{
    size_t index = find_pool(snapshot, 0, type, false);
    if (index == snapshot->pool_count)
        return;
    writer_open(writer, numbered_key("Type ", type).text, '{');
    write_contents(writer, snapshot, index);
    writer_close(writer, '}');
}

static void write_custom_pools(struct json_writer *writer, const struct snapshot *snapshot, uint32_t type)
{
    size_t index = find_pool(snapshot, 0, type, true);
    if (index == snapshot->pool_count)
        return;
    writer_open(writer, numbered_key("Type ", type).text, '[');
    for (size_t number = 0; index < snapshot->pool_count;
         index = find_pool(snapshot, index + 1, type, true)) {
        const char *name = snapshot_name(snapshot, snapshot->pools[index].name);
        char title[POOL_TITLE_MAX];
        snprintf(title, sizeof title, "%zu%s%s", number++, name ? " - " : "", name ? name : "");
        writer_open(writer, NULL, '{');
        writer_string(writer, "Name", title);
        writer_open_line(writer, "Flags", '[');
        if (snapshot->pools[index].linear)
            writer_string(writer, NULL, "LINEAR_ALGORITHM");
        writer_close(writer, ']');
        write_contents(writer, snapshot, index);
        writer_close(writer, '}');
    }
    writer_close(writer, ']');
}

void dump_write_map(struct json_writer *writer, const struct summary *summary)
{
    const struct snapshot *snapshot = summary->past ? summary->past : summary->present;
    write_stats(writer, "Total", snapshot, &snapshot->usage.total, ALL_TYPES);
    writer_open(writer, "MemoryInfo", '{');
    for (uint32_t heap = 0; heap < summary->gpu.memory.memoryHeapCount; heap++)
        write_heap(writer, summary, snapshot, heap);
    writer_close(writer, '}');
    if (!snapshot->has_map)
        return;

    writer_open(writer, "DefaultPools", '{');
    for (uint32_t type = 0; type < summary->gpu.memory.memoryTypeCount; type++)
        write_default_pool(writer, snapshot, type);
    writer_close(writer, '}');
    writer_open(writer, "CustomPools", '{');
    for (uint32_t type = 0; type < summary->gpu.memory.memoryTypeCount; type++)
        write_custom_pools(writer, snapshot, type);
    writer_close(writer, '}');
}
