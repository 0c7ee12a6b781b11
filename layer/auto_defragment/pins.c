#include "layer/auto_defragment/pins.h"

#include "allocator/usage.h"
#include "layer/auto_defragment/apart.h"
#include "layer/auto_defragment/buffers.h"
#include "layer/device.h"
#include "layer/memory/contents.h"

#define ALL_PINS ((1U << PIN_COUNT) - 1)

static const char *const reasons[PIN_COUNT] = {
    "dedicated",    "external", "off_page",     "own_block",    "linear_pool", "extension",    "image",
    "other_object", "mapped",   "small_buffer", "plain_buffer", "aliased",     "not_coherent", "unreachable",
};

_Static_assert(PIN_UNREACHABLE == 1 << (PIN_COUNT - 1) && PIN_COUNT <= REPORT_MAX_PIN_REASONS,
               "every pin is reported");

void pins_watch(struct device *device, const struct request *request, struct range *range)
{
    struct auto_defragment *state = &device->auto_defragment;
    if (!request_needs_own_handle(request) && !request_has(request, VK_ALLOCATION_CREATE_MAPPED_BIT_VMA) &&
        side_table_set(&state->pins, &device->host, range, NULL) &&
        side_table_set(&state->tenants, &device->host, range, NULL))
        set_mark(range, MARK_WATCHED);
}

void pins_forget(struct device *device, struct range *range)
{
    lock_acquire(&device->auto_defragment.lock);
    buffers_forget_home_locked(device, range);
    clear_mark(range, MARK_WATCHED);
    lock_release(&device->auto_defragment.lock);
}

unsigned pins_of(const struct device *device, const struct range *range)
{
    return (unsigned)(uintptr_t)side_table_get(&device->auto_defragment.pins, range);
}

void pins_add_locked(struct device *device, const struct range *range, unsigned pins)
{
    side_table_set(&device->auto_defragment.pins, &device->host, range,
                   (void *)(uintptr_t)(pins_of(device, range) | pins));
}

static enum pin pin_for(const struct device *device, const struct needs *needs)
{
    if (needs->kind == MARK_BUFFER)
        return needs->driver.size < device->auto_defragment.least_size ? PIN_SMALL_BUFFER : PIN_PLAIN_BUFFER;
    return needs->kind == MARK_OTHER_OBJECT ? PIN_OTHER_OBJECT : PIN_IMAGE;
}

void pins_note_bind(struct device *device, struct range *range, const struct needs *needs)
{
    enum pin pin = pin_for(device, needs);
    if (pins_of(device, range) & pin)
        return;
    lock_acquire(&device->auto_defragment.lock);
    pins_add_locked(device, range, pin);
    apart_note_pinned_locked(device, range);
    lock_release(&device->auto_defragment.lock);
}

VkResult pins_note_map(struct device *device, struct range *range)
{
    if (pins_of(device, range) & WAS_MAPPED)
        return VK_SUCCESS;
    lock_acquire(&device->auto_defragment.lock);
    bool refused = pins_of(device, range) & HAS_STAND_IN;
    if (!refused) {
        pins_add_locked(device, range, WAS_MAPPED);
        apart_note_first_map_locked(device, range);
    }
    lock_release(&device->auto_defragment.lock);
    if (refused)
        log_message(LOG_ERROR,
                    "map failed: a buffer was bound to this memory off the pages that its requirements "
                    "name, and auto_defragment had to put it elsewhere. Turn it off for this program");
    return refused ? VK_ERROR_MEMORY_MAP_FAILED : VK_SUCCESS;
}

bool pins_has_contents(const struct device *device, const struct range *range)
{
    return has_mark(range, MARK_SETTLED) || contents_are_treated(device->config);
}

static unsigned pins_of_block(const struct block *block)
{
    const struct backing *backing = block->backing;
    if (backing->dedicated || (backing->untouched && backing->reason == VK_UNTOUCHED_REASON_DEDICATED_VMA))
        return PIN_DEDICATED;
    if (backing->untouched && backing->reason == VK_UNTOUCHED_REASON_EXTERNAL_VMA)
        return PIN_EXTERNAL;
    return (block->sole ? PIN_OWN_BLOCK : 0) | (block->lane->linear ? PIN_LINEAR_POOL : 0);
}

unsigned pins_holding(const struct device *device, const struct range *range)
{
    unsigned marks = marks_of(range);
    unsigned pins =
        pins_of_block(range->block) | (marks & MARK_WATCHED ? pins_of(device, range) : PIN_UNWATCHED);
    if (marks & MARK_MAPPED)
        pins |= PIN_MAPPED;
    if (memory_type_needs_flush(device->physical, range->block->type) &&
        (pins & WAS_MAPPED || contents_are_treated(device->config)))
        pins |= PIN_NOT_COHERENT;
    if (pins_has_contents(device, range) && window_reach(device, range) < range->span)
        pins |= PIN_UNREACHABLE;
    return pins & ALL_PINS;
}

struct census {
    const struct device *device;
    struct pinned_figure figures[PIN_COUNT];
};

static void count_block(void *context, const struct pool *pool, const struct block *block)
{
    (void)pool;
    struct census *census = context;
    for (const struct range *range = block->first; range; range = range_walk_on(range)) {
        unsigned pins = range_is_live(range) ? pins_holding(census->device, range) : 0;
        if (pins) {
            struct pinned_figure *figure = &census->figures[__builtin_ctz(pins)];
            figure->allocations++;
            figure->bytes += range->size;
        }
    }
}

void pins_take_census(struct device *device)
{
    struct census census = {.device = device};
    struct allocator_usage usage;
    usage_visit(&device->allocator, &(struct usage_visitor){.context = &census, .block = count_block},
                &usage);
    uint32_t count = 0;
    for (uint32_t i = 0; i < PIN_COUNT; i++) {
        census.figures[i].reason = reasons[i];
        if (census.figures[i].allocations > 0)
            census.figures[count++] = census.figures[i];
    }
    report_set_pinned(device, census.figures, count);
}

void pins_finish(struct device *device)
{
    side_table_finish(&device->auto_defragment.pins, &device->host, NULL);
}
