#include "layer/core/bind/fit.h"

#include <inttypes.h>

#include "layer/core/memory/contents.h"
#include "layer/core/memory/placing.h"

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

// False if the resource cannot be in the allocation's present place.
static bool find_shift(struct core *core, const struct range *range, unsigned marks,
                       const struct needs *needs, uint64_t offset, uint64_t *shift)
{
    if ((marks & MARK_SPILLED && !accepts_type(needs, range->block->type)) ||
        (needs->non_linear && !owns_its_pages(core, range)))
        return false;
    *shift = align_up(range->offset, power_of_two_ceiling(needs->driver.alignment)) - range->offset;
    if (*shift == 0)
        return true;
    // Only the padding that the program was told of is sure to be free.
    return needs->shiftable && offset + *shift + needs->driver.size <= range->size &&
           *shift + needs->driver.size <= alignments_report(&core->alignments, needs);
}

VkResult fit_place_again_locked(struct core *core, struct range *range, struct pool *pool, uint64_t alignment)
{
    struct pool_request placement = {
        .size = range->size,
        .alignment = max_u64(alignment, UINT64_C(1) << range->alignment_log2),
        .internal = true,
    };
    struct range *place = NULL;
    // Only an external resource is reported smaller than its alignment or a page, and no shared place gives a
    // small allocation a whole page.
    VkResult result = alignment > range->size ? pool_allocate_sole(pool, range->size, NULL, &place)
                                              : memory_find_place(pool, &placement, &place);
    if (result != VK_SUCCESS)
        return result;
    if (contents_are_treated(core->config))
        result = contents_prepare(core, place);
    if (result == VK_SUCCESS && !lane_take_place_of(range, place))
        result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    pool_free(&core->allocator, place, NULL);
    return result;
}

static VkResult make_fit_locked(struct core *core, struct range *range, unsigned *marks,
                                const struct needs *needs)
{
    struct pool *pool = pool_of(range);
    uint64_t granularity = core->physical->properties.limits.bufferImageGranularity;
    bool comes_back = *marks & MARK_SPILLED && !accepts_type(needs, range->block->type);
    VkResult result = *marks & MARK_SETTLED ? VK_ERROR_OUT_OF_DEVICE_MEMORY : VK_SUCCESS;
    if (result == VK_SUCCESS && comes_back)
        result = pools_get_default(&core->pools, notes_find(&core->notes, range)->type_asked_for,
                                   pool_traits_of(pool)->priority, &pool);
    if (result == VK_SUCCESS) {
        uint64_t alignment =
            max_u64(power_of_two_ceiling(needs->driver.alignment), needs->non_linear ? granularity : 0);
        result = fit_place_again_locked(core, range, pool, alignment);
    }
    if (result == VK_SUCCESS) {
        *marks &= comes_back ? ~(unsigned)MARK_SPILLED : ~0U;
        return VK_SUCCESS;
    }

    const char *obstacle =
        *marks & MARK_SETTLED ? "it is already bound or mapped" : "there is no other place for it";
    if (comes_back)
        log_message(LOG_ERROR,
                    "bind failed: the resource does not accept the host memory that overflow_to_host "
                    "put its allocation in, and %s",
                    obstacle);
    else
        log_message(LOG_ERROR,
                    "bind failed: the resource needs an alignment of %" PRIu64 " bytes that its allocation "
                    "lacks, and %s. A pool with that min_alignment in the config avoids this",
                    needs->driver.alignment, obstacle);
    return result == VK_ERROR_OUT_OF_HOST_MEMORY ? result : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

VkResult fit_resource(struct core *core, struct range *range, const struct needs *needs,
                      VkDeviceMemory *memory, VkDeviceSize *offset)
{
    VkResult result = use_begin(&core->observers, range, USE_BIND, needs);
    if (result != VK_SUCCESS)
        return result;
    unsigned marks = marks_lock(range);
    uint64_t shift = 0;
    if (!find_shift(core, range, marks, needs, *offset, &shift)) {
        shift = 0;
        result = make_fit_locked(core, range, &marks, needs);
    }
    if (result == VK_SUCCESS) {
        marks |= MARK_SETTLED | needs->kind | (shift ? MARK_SHIFTED : 0);
        *memory = backing_of(range)->memory;
        *offset += range->offset + shift;
    }
    marks_unlock(range, marks);
    use_end(&core->observers, range);
    return result;
}
