#include "layer/core/memory/shortage.h"

#include <inttypes.h>

#include "allocator/usage.h"
#include "layer/base/vulkan/names.h"

// Less free space than this share of what is held is only what blocks always have.
#define FRAGMENTED_SHARE_DIVISOR 8

static double in_mib(uint64_t bytes)
{
    return (double)bytes / (double)MIB;
}

static void explain(struct core *core, const struct request *request, VkResult result)
{
    const struct physical_device *physical = core->physical;
    uint32_t full_heap = memory_type_heap(physical, request->info.memoryTypeIndex);
    // Without a limit the failure is the driver's own, and some programs find the heap's size that way.
    enum log_level level = physical->budgets[full_heap].limit != UINT64_MAX ? LOG_WARNING : LOG_INFO;
    log_message(level, "%s for %" PRIu64 " bytes of type %u in heap %u (%s); this is said only once",
                result == VK_ERROR_TOO_MANY_OBJECTS ? "too many allocations" : "out of device memory",
                request->placement.size, request->info.memoryTypeIndex, full_heap,
                memory_property_names(memory_type_flags(physical, request->info.memoryTypeIndex)).text);

    struct allocator_usage usage;
    usage_of_allocator_briefly(&core->allocator, &usage);
    for (uint32_t heap = 0; heap < physical->memory.memoryHeapCount; heap++)
        log_message(level,
                    "heap %u (%s): %.1f MiB live in %" PRIu64 " allocations, %.1f MiB held, %s %.1f MiB",
                    heap, heap_is_device_local(physical, heap) ? "device-local" : "host",
                    in_mib(usage.heaps[heap].live_bytes), usage.heaps[heap].live_count,
                    in_mib(budget_held(&physical->budgets[heap])),
                    physical->budgets[heap].limit != UINT64_MAX ? "limit" : "size",
                    in_mib(heap_size(physical, heap)));
    if (physical->vram.limit != UINT64_MAX)
        log_message(level, "the device-local heaps together: %.1f MiB held, limit %.1f MiB",
                    in_mib(budget_held(&physical->vram)), in_mib(physical->vram.limit));
}

static enum failure_cause find_cause(struct core *core, const struct request *request, VkResult result)
{
    if (result == VK_ERROR_TOO_MANY_OBJECTS)
        return FAILURE_COUNT;
    uint32_t type = request->info.memoryTypeIndex, heap = memory_type_heap(core->physical, type);
    const struct budget *budget = &core->physical->budgets[heap];
    uint64_t size = request->placement.size;
    bool over_limit = budget->limit != UINT64_MAX && size > budget_room(budget);

    const struct config_pool *rule = request_find_rule(core, request, type);
    bool is_bounded = rule && rule->fail_when_full && (rule->max_blocks || rule->block_size);
    if (is_bounded && rule->block_size && size > rule->block_size)
        return FAILURE_POOL;
    over_limit |= is_bounded && budget->limit != UINT64_MAX && rule->block_size > budget_room(budget);
    if (is_bounded && rule->max_blocks && !over_limit)
        return FAILURE_POOL;

    struct usage_counts counts;
    usage_count(&core->allocator, core->physical->memory.memoryHeapCount, &counts);
    uint64_t held = counts.heaps[heap].held_bytes;
    uint64_t unused = held - min_u64(held, counts.heaps[heap].live_bytes);
    // Where the driver refuses memory that cannot be pooled, nothing says that the blocks are to blame.
    if (unused >= size && unused >= held / FRAGMENTED_SHARE_DIVISOR &&
        (over_limit || request->reason == MAY_BE_POOLED))
        return FAILURE_FRAGMENTATION;
    return over_limit ? FAILURE_LIMIT : FAILURE_DRIVER;
}

void shortage_record(struct core *core, const struct request *request, enum failure_cause cause)
{
    atomic_fetch_add(&core->allocations.failures, 1);
    NOTIFY_OBSERVERS(&core->observers, failed, request, cause);
}

void shortage_report(struct core *core, const struct request *request, VkResult result)
{
    enum failure_cause cause = find_cause(core, request, result);
    if (!atomic_exchange(&core->allocations.has_explained_failure, true))
        explain(core, request, result);
    // The driver alone would have had room, so this is said even without a limit.
    if (cause == FAILURE_FRAGMENTATION && !atomic_exchange(&core->allocations.warned_of_holes, true))
        log_message(LOG_WARNING,
                    "fragmentation: %" PRIu64
                    " bytes of type %u were refused although the layer's blocks have that much free, in "
                    "smaller holes. A smaller block_size or auto_defragment may help; this is said only once",
                    request->placement.size, request->info.memoryTypeIndex);
    shortage_record(core, request, cause);
}
