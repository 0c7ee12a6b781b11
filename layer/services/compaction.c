#include "layer/services/compaction.h"

#include "allocator/usage.h"
#include "layer/core/memory/contents.h"
#include "layer/core/memory/request.h"

#define MARKS_THAT_STAY (MARK_LOCKED | MARK_SETTLED | MARKS_OBSERVED)

static bool is_unused(void *context, const struct range *range)
{
    (void)context;
    return !has_mark(range, MARKS_THAT_STAY);
}

// A bind may be waiting for this pass to end, with the marks locked. So they are only tried.
static void commit_if_unused(const struct mover *mover, struct move *move)
{
    uint16_t marks = (uint16_t)(marks_of(move->source) & ~(unsigned)MARKS_THAT_STAY);
    move->outcome = MOVE_REFUSED;
    if (!atomic_compare_exchange_strong(&move->source->marks, &marks, marks | MARK_LOCKED))
        return;
    mover_commit_locked(mover, move, marks);
    marks_unlock(move->source, marks);
}

static bool compact_locked(struct compaction *compaction, uint32_t heap)
{
    struct core *core = compaction->relocations.core;
    uint32_t all = 0, count = 0;
    struct pool **pools = pools_list_movable(&core->pools, &all);
    for (uint32_t i = 0; i < all; i++)
        if (memory_type_heap(core->physical, pools[i]->settings.type) == heap)
            pools[count++] = pools[i];
    struct planner_settings settings = {.algorithm = PLANNER_FULL, .may_move = is_unused};
    struct mover mover;
    bool started =
        count > 0 && mover_start(&mover, &compaction->relocations, pools, count, &settings) == STATUS_OK;
    host_release(core->host, pools);
    while (started && mover_begin_pass(&mover) == VK_SUCCESS && mover.move_count > 0) {
        compaction->passes++;
        for (uint32_t i = 0; i < mover.move_count; i++)
            commit_if_unused(&mover, &mover.moves[i]);
        mover_end_pass(&mover);
    }
    return started && mover_finish(&mover).moved_count > 0;
}

// Planning looks at every allocation, so it is not repeated on a heap in which nothing has happened.
static void compact_if_promising_locked(struct compaction *compaction, const struct request *request)
{
    struct core *core = compaction->relocations.core;
    uint32_t heap = memory_type_heap(core->physical, request->info.memoryTypeIndex);
    struct allocator_usage usage;
    usage_of_allocator_briefly(&core->allocator, &usage);
    const struct usage *now = &usage.heaps[heap];
    uint64_t capacity = heap_size(core->physical, heap);
    // Allocations made and allocations freed. Both only grow.
    uint64_t made = now->served + now->sole_blocks_acquired;
    uint64_t events = made + (made - now->live_count);
    if (compaction->stopped || events == compaction->futile_events[heap] ||
        request->info.allocationSize > capacity - min_u64(capacity, now->live_bytes))
        return;
    compaction->futile_events[heap] = compact_locked(compaction, heap) ? 0 : events;
}

// Another thread's pass counts too: it may have made the room, or have held the holes that were sought.
static bool make_room(void *context, const struct request *request, struct retries *retries)
{
    struct compaction *compaction = context;
    struct core *core = compaction->relocations.core;
    if (request->expects_failure)
        return false;
    lock_acquire(&core->background_move);
    if (!retries->begun)
        compact_if_promising_locked(compaction, request);
    uint64_t passes = compaction->passes;
    lock_release(&core->background_move);
    uint64_t seen = retries->passes_seen;
    *retries = (struct retries){.begun = true, .passes_seen = passes};
    return passes != seen;
}

static void stop(void *context)
{
    struct compaction *compaction = context;
    lock_acquire(&compaction->relocations.core->background_move);
    compaction->stopped = true;
    lock_release(&compaction->relocations.core->background_move);
}

void compaction_start(struct compaction *compaction, struct relocations *programs)
{
    struct core *core = compaction->relocations.core = programs->core;
    // Then even new memory has contents, which another thread may be writing.
    if (contents_are_treated(core->config))
        return;
    programs->stop_background = stop;
    programs->background = compaction;
    compaction->observer = (struct observer){.context = compaction, .make_room = make_room};
    observers_add(&core->observers, &compaction->observer);
}
