#include "layer/features/auto_defragmentation/spills.h"

#include <stdlib.h>
#include <string.h>

#include "allocator/usage.h"
#include "layer/core/memory/contents.h"
#include "layer/core/memory/placing.h"
#include "layer/core/memory/relocation.h"
#include "layer/features/auto_defragmentation/partitions.h"
#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/step.h"

// This share of a heap is left for new allocations, or they would spill in place of those that came back.
#define HEADROOM_DIVISOR 16

// A heap that seemed to have room and had none is left alone for this many passes, unless its load falls.
#define REST_AFTER_REFUSAL 64

// An allocation that has a block to itself gains nothing by compaction, but does by coming back.
#define HARMLESS_PINS PIN_OWN_BLOCK

struct spill {
    struct range *range;
    uint64_t serial;
    float priority;
    uint32_t type; // that was asked for
};

// What a pass has planned.
struct return_pass {
    struct auto_defragmentation *state;
    struct move moves[STEP_MOVES];
    struct pool *pools[STEP_MOVES]; // of the destinations
    uint32_t count;
    uint64_t bytes;
    uint64_t live[VK_MAX_MEMORY_HEAPS];
    uint64_t room[VK_MAX_MEMORY_HEAPS];
    float least_priority[VK_MAX_MEMORY_HEAPS]; // lower ones would take the room that this one waits for
};

static float valid_priority(float priority)
{
    return priority >= 0 && priority <= 1 ? priority : DEFAULT_PRIORITY;
}

void spills_add_locked(struct auto_defragmentation *state, const struct request *request, struct range *range)
{
    struct spills *spills = &state->spills;
    uint32_t type = request->info.memoryTypeIndex;
    // The host's cache would not come along.
    if (memory_type_needs_flush(state->device->physical, type))
        return;
    struct spill *grown = host_grow_array(&state->device->host, spills->list, sizeof *grown, spills->count,
                                          spills->count + 1, &spills->capacity);
    if (!grown)
        return;
    spills->list = grown;
    grown[spills->count++] = (struct spill){range, spills->serial++, valid_priority(request->priority), type};
    spills->is_sorted = false;
}

static struct spill *find_locked(const struct spills *spills, const struct range *range)
{
    for (uint32_t i = 0; i < spills->count; i++)
        if (spills->list[i].range == range)
            return &spills->list[i];
    return NULL;
}

void spills_remove_locked(struct auto_defragmentation *state, const struct range *range)
{
    struct spills *spills = &state->spills;
    struct spill *spill = pins_of(state, range) & WAS_SPILLED ? find_locked(spills, range) : NULL;
    if (spill)
        memmove(spill, spill + 1, (size_t)(spills->list + --spills->count - spill) * sizeof *spill);
}

void spills_set_priority_locked(struct auto_defragmentation *state, const struct range *range, float priority)
{
    struct spill *spill = has_mark(range, MARK_SPILLED) ? find_locked(&state->spills, range) : NULL;
    if (spill) {
        spill->priority = valid_priority(priority);
        state->spills.is_sorted = false;
    }
}

static int compare_urgency(const void *first, const void *second)
{
    const struct spill *a = first;
    const struct spill *b = second;
    if (a->priority != b->priority)
        return a->priority > b->priority ? -1 : 1;
    return (a->serial > b->serial) - (a->serial < b->serial);
}

// Also drops those that are back, or pinned for good.
static void put_in_order_locked(struct auto_defragmentation *state)
{
    struct spills *spills = &state->spills;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < spills->count; i++) {
        const struct range *range = spills->list[i].range;
        if (has_mark(range, MARK_SPILLED) && !(pins_of(state, range) & ALL_PINS))
            spills->list[kept++] = spills->list[i];
    }
    spills->count = kept;
    if (!spills->is_sorted)
        qsort(spills->list, spills->count, sizeof *spills->list, compare_urgency);
    spills->is_sorted = true;
}

static uint64_t usable_size(const struct physical_device *physical, uint32_t heap)
{
    return heap_size(physical, heap) - heap_size(physical, heap) / HEADROOM_DIVISOR;
}

// False if no heap has any. Holes in the device's own blocks count as room.
static bool measure_room(struct return_pass *pass)
{
    const struct physical_device *physical = pass->state->device->physical;
    struct spills *spills = &pass->state->spills;
    struct allocator_usage usage;
    usage_of_allocator_briefly(&pass->state->core->allocator, &usage);
    spills->rest -= spills->rest > 0;
    bool any = false;
    for (uint32_t heap = 0; heap < physical->memory.memoryHeapCount; heap++) {
        const struct budget *budget = &physical->budgets[heap];
        const struct usage *own = &usage.heaps[heap];
        uint64_t size = heap_size(physical, heap);
        uint64_t room = min_u64(budget_room(budget), size - min_u64(size, budget_held(budget))) +
                        own->held_bytes - min_u64(own->held_bytes, own->live_bytes);
        bool rests =
            spills->rest > 0 && heap == spills->refusing_heap && own->live_bytes >= spills->live_at_refusal;
        pass->live[heap] = own->live_bytes;
        pass->room[heap] = rests ? 0 : room - min_u64(room, size / HEADROOM_DIVISOR);
        any |= heap_is_device_local(physical, heap) && pass->room[heap] > 0;
    }
    return any;
}

static bool reserve(struct return_pass *pass, const struct spill *spill)
{
    struct core *core = pass->state->core;
    struct move *move = &pass->moves[pass->count];
    struct pool **pool = &pass->pools[pass->count];
    *move = (struct move){.source = spill->range};
    const struct config_pool *rule = pools_find_rule(&core->pools, spill->type, spill->range->size);
    VkResult result =
        rule ? pools_get_configured(&core->pools, rule, spill->type, spill->priority, pool)
             : partitions_find_home(pass->state, spill->range, spill->type, spill->priority, pool);
    if (result != VK_SUCCESS ||
        relocation_reserve(core, spill->range, *pool, 0, &move->destination) != VK_SUCCESS)
        return false;
    pass->count++;
    pass->bytes += spill->range->size;
    return true;
}

static void plan(struct return_pass *pass, uint64_t max_bytes)
{
    struct auto_defragmentation *state = pass->state;
    struct spills *spills = &state->spills;
    for (uint32_t i = 0; i < spills->count && pass->count < STEP_MOVES; i++) {
        const struct spill *spill = &spills->list[i];
        uint32_t heap = memory_type_heap(state->device->physical, spill->type);
        uint64_t size = spill->range->size;
        if (spill->priority < pass->least_priority[heap] || size > usable_size(state->device->physical, heap))
            continue;
        // A bind may be giving it another place.
        unsigned marks = marks_lock(spill->range);
        bool is_pinned = pins_holding(state, spill->range) & ~(unsigned)HARMLESS_PINS;
        marks_unlock(spill->range, marks);
        if (is_pinned)
            continue;
        if (size > pass->room[heap]) {
            pass->least_priority[heap] = spill->priority;
        } else if (pass->count > 0 && pass->bytes + size > max_bytes) {
            return;
        } else if (reserve(pass, spill)) {
            pass->room[heap] -= size;
        } else {
            spills->rest = REST_AFTER_REFUSAL;
            spills->refusing_heap = heap;
            spills->live_at_refusal = pass->live[heap] + pass->bytes;
            return;
        }
    }
}

// The guard margin is written afterwards, since the source may have had none to copy.
static void commit(void *context, struct move *move, unsigned *marks)
{
    struct core *core = ((struct return_pass *)context)->state->core;
    if (contents_prepare_move(core, move->source, move->destination) != VK_SUCCESS)
        *marks &= ~(unsigned)MARK_TREATED;
    // Nothing else moves either of them while this feature runs, so it cannot fail.
    lane_take_place_of(move->source, move->destination);
    *marks &= ~(unsigned)MARK_SPILLED;
    move->outcome = MOVE_COMMITTED;
}

static uint64_t finish(const struct return_pass *pass)
{
    uint64_t count = 0;
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < pass->count; i++) {
        const struct move *move = &pass->moves[i];
        count += move->outcome == MOVE_COMMITTED;
        bytes += move->outcome == MOVE_COMMITTED ? move->source->size : 0;
        relocation_release(pass->state->core, pass->pools[i], move->destination);
    }
    struct defragmentation_figures *figures = relocations_lock_figures(pass->state->relocations);
    figures->moved_allocations += count;
    figures->moved_bytes += bytes;
    figures->returned_allocations += count;
    figures->returned_bytes += bytes;
    lock_release(&pass->state->relocations->lock);
    return bytes;
}

uint64_t spills_return_locked(struct auto_defragmentation *state, uint64_t max_bytes,
                              uint32_t timeout_milliseconds)
{
    struct return_pass pass = {.state = state};
    struct spills *spills = &state->spills;
    if (spills->futile_rest > 0) {
        spills->futile_rest--;
        return 0;
    }
    if (spills->count == 0 || state->stopped || !measure_room(&pass))
        return 0;
    put_in_order_locked(state);
    plan(&pass, max_bytes);
    if (pass.count == 0)
        return 0;
    struct move_list list = {.moves = pass.moves,
                             .count = pass.count,
                             .harmless_pins = HARMLESS_PINS,
                             .timeout_milliseconds = timeout_milliseconds,
                             .commit = commit,
                             .context = &pass};
    uint64_t moved = step_carry_out_locked(state, &list) ? finish(&pass) : 0;
    spills->futile_rest = spills->last_futile_rest = moved ? 0 : step_longer_rest(spills->last_futile_rest);
    return moved;
}
