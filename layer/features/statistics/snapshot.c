#include "layer/features/statistics/snapshot.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 16

struct builder {
    struct notes_table *notes;
    struct snapshot *snapshot;
    size_t pool_capacity, block_capacity, allocation_capacity, names_capacity;
    size_t blocks_in_pools; // those after them belong to the pool being visited
    uint32_t *rows;         // by the index of a range
    size_t row_count;
    bool failed;
};

// Returns the array, which may have moved. Look at `failed` before using the room.
static void *reserve(struct builder *builder, void *array, size_t *capacity, size_t count, size_t item_size)
{
    if (count <= *capacity || builder->failed)
        return array;
    size_t wanted = 2 * count + FIRST_CAPACITY;
    void *grown = count < SIZE_MAX / 4 / item_size ? realloc(array, wanted * item_size) : NULL;
    builder->failed = !grown;
    if (grown)
        *capacity = wanted;
    return grown ? grown : array;
}

static uint32_t add_name(struct builder *builder, const char *name)
{
    if (!name || !*name)
        return 0;
    struct snapshot *snapshot = builder->snapshot;
    size_t size = strlen(name) + 1;
    size_t start = snapshot->names_length ? snapshot->names_length : 1; // 0 stands for none
    builder->failed |= size > UINT32_MAX - start;
    snapshot->names = reserve(builder, snapshot->names, &builder->names_capacity, start + size, 1);
    if (builder->failed)
        return 0;
    memcpy(snapshot->names + start, name, size);
    snapshot->names_length = start + size;
    return (uint32_t)start;
}

static uint32_t add_name_of(struct builder *builder, const struct range *range)
{
    if (!has_mark(range, MARK_NOTES))
        return 0;
    lock_acquire(&builder->notes->lock);
    const struct notes *notes = notes_find(builder->notes, range);
    uint32_t name = notes ? add_name(builder, notes->name) : 0;
    lock_release(&builder->notes->lock);
    return name;
}

static enum allocation_kind kind_of(const struct range *range)
{
    switch (marks_of(range) & (MARK_BUFFER | MARK_LINEAR_IMAGE | MARK_OPTIMAL_IMAGE | MARK_OTHER_OBJECT)) {
    case MARK_BUFFER:
        return KIND_BUFFER;
    case MARK_LINEAR_IMAGE:
        return KIND_LINEAR_IMAGE;
    case MARK_OPTIMAL_IMAGE:
        return KIND_OPTIMAL_IMAGE;
    case MARK_LINEAR_IMAGE | MARK_OPTIMAL_IMAGE:
        return KIND_MIXED_IMAGES;
    default:
        return KIND_UNKNOWN;
    }
}

static void index_inventory(struct builder *builder)
{
    const struct inventory *inventory = builder->snapshot->inventory;
    for (uint32_t i = 0; i < inventory->allocation_count; i++)
        builder->row_count = (size_t)max_u64(builder->row_count, inventory->allocations[i].range_index + 1);
    builder->rows = calloc(builder->row_count + 1, sizeof *builder->rows);
    builder->failed |= !builder->rows;
    for (uint32_t i = 0; builder->rows && i < inventory->allocation_count; i++)
        builder->rows[inventory->allocations[i].range_index] = i + 1;
}

// Other threads go on between the inventory and the map, so the range may be another allocation by now.
static void link_to_inventory(struct builder *builder, const struct range *range,
                              struct snapshot_allocation *allocation)
{
    uint32_t row = range->index < builder->row_count ? builder->rows[range->index] : 0;
    struct inventory *inventory = builder->snapshot->inventory;
    if (!row || inventory->allocations[row - 1].size != range->size)
        return;
    allocation->row = row;
    inventory->allocations[row - 1].type = allocation->type;
    if (!allocation->name)
        allocation->name = add_name(builder, inventory->names + inventory->allocations[row - 1].name);
}

static void add_block(void *context, const struct pool *pool, const struct block *block)
{
    struct builder *builder = context;
    struct snapshot *snapshot = builder->snapshot;
    size_t first = snapshot->allocation_count;
    for (const struct range *range = block->first; range; range = range_walk_on(range)) {
        if (!range_is_live(range))
            continue;
        snapshot->allocations = reserve(builder, snapshot->allocations, &builder->allocation_capacity,
                                        snapshot->allocation_count + 1, sizeof *snapshot->allocations);
        if (builder->failed)
            return;
        snapshot->allocations[snapshot->allocation_count++] = (struct snapshot_allocation){
            .offset = range->offset,
            .size = range->size,
            .name = add_name_of(builder, range),
            .kind = (uint8_t)kind_of(range),
            .type = (uint8_t)pool->settings.type,
        };
        link_to_inventory(builder, range, &snapshot->allocations[snapshot->allocation_count - 1]);
    }
    snapshot->blocks = reserve(builder, snapshot->blocks, &builder->block_capacity, snapshot->block_count + 1,
                               sizeof *snapshot->blocks);
    if (!builder->failed)
        snapshot->blocks[snapshot->block_count++] = (struct snapshot_block){
            block->id, block->size, block->sole, first, snapshot->allocation_count - first};
}

static void add_pool(void *context, const struct pool *pool, const struct usage *usage)
{
    struct builder *builder = context;
    struct snapshot *snapshot = builder->snapshot;
    snapshot->pools = reserve(builder, snapshot->pools, &builder->pool_capacity, snapshot->pool_count + 1,
                              sizeof *snapshot->pools);
    if (builder->failed)
        return;
    snapshot->pools[snapshot->pool_count++] = (struct snapshot_pool){
        .type = pool->settings.type,
        .custom = pool_traits_of(pool)->kind != POOL_DEFAULT,
        .linear = pool->settings.linear,
        .name = add_name(builder, pool_traits_of(pool)->name),
        .block_size = pool->settings.block_size,
        .usage = *usage,
        .first_block = builder->blocks_in_pools,
        .block_count = snapshot->block_count - builder->blocks_in_pools,
    };
    builder->blocks_in_pools = snapshot->block_count;
}

static int compare_ages(const void *left, const void *right)
{
    const struct snapshot_block *a = left, *b = right;
    return (a->id > b->id) - (a->id < b->id);
}

struct snapshot *snapshot_take(struct report *report, unsigned parts)
{
    bool with_map = parts & INVENTORY_MAP;
    struct snapshot *snapshot = calloc(1, sizeof *snapshot);
    if (!snapshot)
        return NULL;
    snapshot->references = 1;
    snapshot->milliseconds = platform_milliseconds() - report->started_at;
    snapshot->has_map = with_map;
    struct builder builder = {.notes = &report->core->notes, .snapshot = snapshot};
    if (report->tracker->records && (snapshot->inventory = inventory_take(report->tracker, parts)))
        index_inventory(&builder);
    builder.failed |= report->tracker->records && !snapshot->inventory;
    usage_visit(&report->core->allocator,
                &(struct usage_visitor){&builder, add_pool, with_map ? add_block : NULL}, &snapshot->usage);
    free(builder.rows);
    if (builder.failed) {
        snapshot_release(snapshot);
        return NULL;
    }
    for (size_t i = 0; i < snapshot->pool_count; i++) {
        const struct snapshot_pool *pool = &snapshot->pools[i];
        if (pool->block_count > 1)
            qsort(snapshot->blocks + pool->first_block, pool->block_count, sizeof *snapshot->blocks,
                  compare_ages);
    }
    return snapshot;
}

struct snapshot *snapshot_share(struct snapshot *snapshot)
{
    if (snapshot)
        atomic_fetch_add(&snapshot->references, 1);
    return snapshot;
}

void snapshot_release(struct snapshot *snapshot)
{
    if (!snapshot || atomic_fetch_sub(&snapshot->references, 1) > 1)
        return;
    free(snapshot->pools);
    free(snapshot->blocks);
    free(snapshot->allocations);
    free(snapshot->names);
    inventory_release(snapshot->inventory);
    free(snapshot);
}

struct fullness snapshot_fullness(const struct snapshot *snapshot)
{
    return (struct fullness){snapshot->usage.total.live_bytes,
                             snapshot->inventory ? snapshot->inventory->bound_bytes : 0};
}

size_t snapshot_largest(const struct snapshot *snapshot, const struct snapshot_allocation **largest,
                        size_t capacity)
{
    size_t count = 0;
    for (size_t i = 0; i < snapshot->allocation_count; i++) {
        const struct snapshot_allocation *allocation = &snapshot->allocations[i];
        if (count == capacity && allocation->size <= largest[count - 1]->size)
            continue;
        size_t place = count < capacity ? count++ : count - 1;
        for (; place > 0 && largest[place - 1]->size < allocation->size; place--)
            largest[place] = largest[place - 1];
        largest[place] = allocation;
    }
    return count;
}
