#include "layer/features/auto_defragmentation/pins.h"

#include "allocator/usage.h"
#include "layer/core/memory/contents.h"

static const char *const reasons[PIN_COUNT] = {
    "dedicated",    "external", "off_page",     "own_block",    "linear_pool", "extension",    "image",
    "other_object", "mapped",   "small_buffer", "plain_buffer", "aliased",     "not_coherent", "unreachable",
};

_Static_assert(PIN_UNREACHABLE == 1 << (PIN_COUNT - 1) && PIN_COUNT <= MAX_PIN_REASONS,
               "every pin is reported");

unsigned pins_of(const struct auto_defragmentation *state, const struct range *range)
{
    return (unsigned)(uintptr_t)side_table_get(&state->pins, range);
}

void pins_add_locked(struct auto_defragmentation *state, const struct range *range, unsigned pins)
{
    side_table_set(&state->pins, &state->device->host, range,
                   (void *)(uintptr_t)(pins_of(state, range) | pins));
}

bool pins_has_contents(const struct auto_defragmentation *state, const struct range *range)
{
    return has_mark(range, MARK_SETTLED) || contents_are_treated(state->device->config);
}

static unsigned pins_of_block(const struct block *block)
{
    const struct backing *backing = block->backing;
    if (backing->dedicated || (backing->unpooled && backing->reason == UNPOOLED_DEDICATED))
        return PIN_DEDICATED;
    if (backing->unpooled && backing->reason == UNPOOLED_EXTERNAL)
        return PIN_EXTERNAL;
    return (block->sole ? PIN_OWN_BLOCK : 0) | (block->lane->linear ? PIN_LINEAR_POOL : 0);
}

unsigned pins_holding(const struct auto_defragmentation *state, const struct range *range)
{
    unsigned marks = marks_of(range);
    unsigned pins =
        pins_of_block(range->block) | (marks & MARK_WATCHED ? pins_of(state, range) : PIN_UNWATCHED);
    if (marks & MARK_MAPPED)
        pins |= PIN_MAPPED;
    if (memory_type_needs_flush(state->device->physical, range->block->type) &&
        (pins & WAS_MAPPED || contents_are_treated(state->device->config)))
        pins |= PIN_NOT_COHERENT;
    if (pins_has_contents(state, range) &&
        alias_buffer_reach(&state->queues->work.target.aliases, range) < range->span)
        pins |= PIN_UNREACHABLE;
    return pins & ALL_PINS;
}

struct pin_count {
    const struct auto_defragmentation *state;
    struct pinned_figure figures[PIN_COUNT];
};

static void count_block(void *context, const struct pool *pool, const struct block *block)
{
    (void)pool;
    struct pin_count *counts = context;
    for (const struct range *range = block->first; range; range = range_walk_on(range)) {
        unsigned pins = range_is_live(range) ? pins_holding(counts->state, range) : 0;
        if (pins) {
            struct pinned_figure *figure = &counts->figures[count_trailing_zeros(pins)];
            figure->allocations++;
            figure->bytes += range->size;
        }
    }
}

void pins_count(struct auto_defragmentation *state)
{
    struct pin_count counts = {.state = state};
    struct allocator_usage usage;
    usage_visit(&state->core->allocator, &(struct usage_visitor){.context = &counts, .block = count_block},
                &usage);
    struct defragmentation_figures *figures = relocations_lock_figures(state->relocations);
    figures->pinned_count = 0;
    for (uint32_t i = 0; i < PIN_COUNT; i++) {
        counts.figures[i].reason = reasons[i];
        if (counts.figures[i].allocations > 0)
            figures->pinned[figures->pinned_count++] = counts.figures[i];
    }
    lock_release(&state->relocations->lock);
}
