#include "layer/core/bind/fit.h"

#include <inttypes.h>

#include "layer/core/memory/contents.h"
#include "layer/core/memory/placing.h"
#include "layer/core/memory/relocation.h"

static bool accepts_type(const struct needs *needs, uint32_t type)
{
    return needs->driver.memoryTypeBits >> type & 1;
}

// The granularity as the driver gives it: the pool's page may be larger for other reasons.
static bool owns_its_pages(const struct core *core, const struct range *range)
{
    uint64_t granularity = core->physical->properties.limits.bufferImageGranularity;
    return range->block->sole || (range->offset | range->span) % granularity == 0;
}

static bool must_come_back(const struct range *range, unsigned marks, const struct needs *needs)
{
    return marks & MARK_SPILLED && !accepts_type(needs, range->block->type);
}

static bool suits(const struct core *core, const struct range *range, unsigned marks,
                  const struct needs *needs, uint64_t alignment)
{
    return (range->offset & (alignment - 1)) == 0 && !must_come_back(range, marks, needs) &&
           (!needs->non_linear || owns_its_pages(core, range));
}

VkResult fit_place_again_locked(struct core *core, struct range *range, struct pool *pool, uint64_t alignment)
{
    struct range *place = NULL;
    VkResult result = relocation_reserve(core, range, pool, alignment, &place);
    if (result != VK_SUCCESS)
        return result;
    if (contents_are_treated(core->config))
        result = contents_prepare(core, place);
    if (result == VK_SUCCESS && !memory_take_place_of(core, range, place))
        result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    relocation_release(core, pool, place);
    return result;
}

// The allocation's own pool, or the one that it would be in if it had not spilled.
static VkResult find_home(struct core *core, const struct range *range, unsigned marks, struct pool **pool)
{
    *pool = pool_of(range);
    return marks & MARK_SPILLED
               ? pools_get_default(&core->pools, notes_find(&core->notes, range)->type_asked_for,
                                   pool_traits_of(*pool)->priority, pool)
               : VK_SUCCESS;
}

static VkResult relocate_locked(struct core *core, struct range *range, unsigned *marks,
                                const struct needs *needs, uint64_t alignment)
{
    bool comes_back = must_come_back(range, *marks, needs);
    struct pool *pool = pool_of(range);
    VkResult result = comes_back ? find_home(core, range, *marks, &pool) : VK_SUCCESS;
    if (result == VK_SUCCESS)
        result = fit_place_again_locked(core, range, pool, alignment);
    if (result == VK_SUCCESS && comes_back)
        *marks &= ~(unsigned)MARK_SPILLED;
    return result;
}

// Whoever imports the blocks of a pool looks for an external resource where the allocation is said to be.
static bool may_have_second_place(const struct range *range, const struct needs *needs)
{
    return needs->non_linear && !(needs->external && pool_traits_of(pool_of(range))->block_chain);
}

// It is in the type that was asked for, which every resource accepts.
static VkResult ensure_second_place_locked(struct core *core, const struct range *range, unsigned *marks,
                                           struct range **second)
{
    *second = second_places_find(&core->second_places, range);
    if (*second)
        return VK_SUCCESS;
    struct pool *pool = NULL;
    VkResult result = find_home(core, range, *marks, &pool);
    if (result == VK_SUCCESS)
        result = pool_allocate_sole(pool, range->size, NULL, second);
    if (result != VK_SUCCESS)
        return result;
    if (contents_are_treated(core->config))
        result = contents_prepare(core, *second);
    if (result == VK_SUCCESS && !second_places_add_locked(&core->second_places, range, *second))
        result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result != VK_SUCCESS) {
        pool_free(&core->allocator, *second, NULL);
        return result;
    }
    set_mark(*second, MARK_SETTLED | MARK_OPTIMAL_IMAGE);
    *marks |= MARK_SECOND_PLACE;
    // A program that does this once will do it again, and gaps cost less than second places.
    if (!(*marks & MARK_SPILLED))
        RELAXED_STORE(core->alignments.is_cautious, true);
    return VK_SUCCESS;
}

static void explain_failure(const struct range *range, unsigned marks, const struct needs *needs,
                            uint64_t alignment)
{
    bool is_stuck = marks & MARK_SETTLED && !may_have_second_place(range, needs);
    const char *obstacle = is_stuck ? "it is already bound or mapped" : "there is no other place for it";
    if (must_come_back(range, marks, needs))
        log_message(LOG_ERROR,
                    "bind failed: the resource does not accept the host memory that overflow_to_host "
                    "put its allocation in, and %s",
                    obstacle);
    else
        log_message(LOG_ERROR,
                    "bind failed: the resource needs an alignment of %" PRIu64 " bytes that its allocation "
                    "lacks, and %s. A pool with that min_alignment in the config avoids this",
                    alignment, obstacle);
}

// For a resource that the allocation's present place does not suit.
static VkResult find_place_locked(struct core *core, struct range *range, unsigned *marks,
                                  const struct needs *needs, uint64_t alignment, struct range **place)
{
    VkResult result = *marks & MARK_SETTLED ? VK_ERROR_OUT_OF_DEVICE_MEMORY
                                            : relocate_locked(core, range, marks, needs, alignment);
    // The source of a move cannot be placed again either.
    bool is_fixed = *marks & MARK_SETTLED || RELAXED_LOAD(range->state) == RANGE_MOVING;
    if (result != VK_SUCCESS && is_fixed && may_have_second_place(range, needs))
        result = ensure_second_place_locked(core, range, marks, place);
    if (result == VK_SUCCESS)
        return VK_SUCCESS;
    explain_failure(range, *marks, needs, alignment);
    return result == VK_ERROR_OUT_OF_HOST_MEMORY ? result : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

VkResult fit_resource(struct core *core, struct range *range, const struct needs *needs,
                      VkDeviceMemory *memory, VkDeviceSize *offset)
{
    VkResult result = use_begin(&core->observers, range, USE_BIND, needs);
    if (result != VK_SUCCESS)
        return result;
    NOTIFY_OBSERVERS(&core->observers, binding, range, needs);
    uint64_t alignment = alignments_needed(&core->alignments, needs);
    struct range *place = range;
    unsigned marks = marks_lock(range);
    if (!suits(core, range, marks, needs, alignment))
        result = find_place_locked(core, range, &marks, needs, alignment, &place);
    if (result == VK_SUCCESS) {
        if (place == range)
            pool_keep_alignment(range, alignment);
        marks |= MARK_SETTLED | needs->kind;
        *memory = backing_of(place)->memory;
        *offset += place->offset;
    }
    marks_unlock(range, marks);
    use_end(&core->observers, range);
    return result;
}

VkResult fit_check_unpooled(struct core *core, const struct range *range, const struct needs *needs)
{
    NOTIFY_OBSERVERS(&core->observers, binding, range, needs);
    if (!must_come_back(range, marks_of(range), needs))
        return VK_SUCCESS;
    log_message(LOG_ERROR, "bind failed: the resource does not accept the host memory that overflow_to_host "
                           "put its allocation in, and memory that is not pooled cannot move");
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}
