#include "layer/core/memory/contents.h"

#include <inttypes.h>
#include <string.h>

#include "layer/core/map/flush.h"

#define NEW_BYTE 0xDC
#define FREED_BYTE 0xEF
#define GUARD_BYTE 0xFD

static bool is_mappable(const struct core *core, const struct range *range)
{
    return memory_type_is_mappable(core->physical, range->block->type);
}

static uint64_t margin_of(const struct core *core, const struct range *range)
{
    return range->block->sole || !is_mappable(core, range) ? 0 : core->config->guard_margin;
}

bool contents_have_guard(const struct core *core, const struct range *range)
{
    return has_mark(range, MARK_TREATED) && margin_of(core, range) > 0;
}

static VkResult fill(struct core *core, const struct range *range, uint64_t offset, uint64_t size, int byte)
{
    if (size == 0)
        return VK_SUCCESS;
    char *base = NULL;
    VkResult result = mapping_acquire(&core->mappings, range->block, &base);
    if (result != VK_SUCCESS)
        return result == VK_ERROR_MEMORY_MAP_FAILED ? VK_ERROR_OUT_OF_HOST_MEMORY : result;
    memset(base + range->offset + offset, byte, (size_t)size);
    result = flush_range(core->device, range, offset, size);
    mapping_release(&core->mappings, range->block);
    return result;
}

static VkResult write_guard(struct core *core, const struct range *range)
{
    return fill(core, range, range->size, margin_of(core, range), GUARD_BYTE);
}

VkResult contents_prepare(struct core *core, struct range *range)
{
    const struct config *config = core->config;
    if (!is_mappable(core, range))
        return config->zero_memory && core->overrides.clear ? core->overrides.clear(core, range) : VK_SUCCESS;
    VkResult result = write_guard(core, range);
    if (result == VK_SUCCESS && (config->zero_memory || config->fill_patterns))
        result = fill(core, range, 0, range->size, config->zero_memory ? 0 : NEW_BYTE);
    return result;
}

// `end` if all is well.
static uint64_t first_damage(const char *bytes, uint64_t start, uint64_t end)
{
    while (start < end && (unsigned char)bytes[start] == GUARD_BYTE)
        start++;
    return start;
}

static void log_damage(struct core *core, const struct range *range, uint64_t offset)
{
    lock_acquire(&core->notes.lock);
    const struct notes *notes = notes_find(&core->notes, range);
    log_message(LOG_ERROR,
                "the guard margin of allocation 0x%" PRIx64 " (%s; %" PRIu64
                " bytes of type %u) was overwritten, first at byte %" PRIu64,
                (uint64_t)handles_make(&core->handles, range), notes && notes->name ? notes->name : "unnamed",
                range->size, range->block->type, offset);
    lock_release(&core->notes.lock);
}

VkResult contents_check_guard_locked(struct core *core, const struct range *range, uint64_t *offset)
{
    char *base = NULL;
    VkResult result = mapping_acquire(&core->mappings, range->block, &base);
    if (result != VK_SUCCESS)
        return result;
    // The host's view comes first, since an invalidation would wipe out an overrun that was not flushed. The
    // atom that the margin shares with the allocation may hold the program's writes, and is left alone.
    uint64_t end = range->size + margin_of(core, range);
    uint64_t own_atoms = align_up(range->size, core->physical->properties.limits.nonCoherentAtomSize);
    *offset = first_damage(base + range->offset, range->size, end);
    if (*offset == end && own_atoms < end && memory_type_needs_flush(core->physical, range->block->type)) {
        result = invalidate_range(core->device, range, own_atoms, end - own_atoms);
        *offset = first_damage(base + range->offset, own_atoms, end);
    }
    mapping_release(&core->mappings, range->block);
    if (*offset == end)
        *offset = GUARD_INTACT;
    else
        log_damage(core, range, *offset);
    return *offset == GUARD_INTACT ? result : VK_SUCCESS;
}

static void check_guard(struct core *core, const struct range *range)
{
    uint64_t offset = 0;
    struct lane *lane = lane_lock_for(range);
    if (contents_have_guard(core, range))
        contents_check_guard_locked(core, range, &offset);
    lock_release(&lane->lock);
}

VkResult contents_prepare_move(struct core *core, const struct range *source, const struct range *destination)
{
    // Not by the source's mark: another thread may still be allocating it.
    if (margin_of(core, destination) == 0)
        return VK_SUCCESS;
    check_guard(core, source);
    return write_guard(core, destination);
}

void contents_retire(struct core *core, struct range *range)
{
    if (use_begin(&core->observers, range, USE_INTERNAL, NULL) != VK_SUCCESS)
        return;
    check_guard(core, range);
    // The lock keeps a move from giving the place to somebody else meanwhile. A block of its own is about to
    // go, and a moving range may still be read.
    struct lane *lane = lane_lock_for(range);
    if (core->config->fill_patterns && RELAXED_LOAD(range->state) == RANGE_LIVE && !range->block->sole &&
        is_mappable(core, range))
        fill(core, range, 0, range->size, FREED_BYTE);
    lock_release(&lane->lock);
    use_end(&core->observers, range);
}
