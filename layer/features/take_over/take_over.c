#include "layer/features/take_over/take_over.h"

#include "layer/base/chain.h"
#include "layer/core/memory/pressure.h"

// The specification forbids the preference for a sparse resource, and a dedication to a disjoint image. The
// memory of an external one is not pooled. Dedicated memory could not take the twin of an aliasing image.
// And an allocator would count on offset 0 to align a descriptor heap.
#define UNSUITABLE_TRAITS                                                                                    \
    (TRAIT_SPARSE | TRAIT_DISJOINT | TRAIT_EXTERNAL | TRAIT_ALIASING | TRAIT_DESCRIPTOR_HEAP)

// An allocator may put something that prevents pooling in all of its requests. A few such are no sign of it.
#define MOST_UNPOOLED_REQUESTS 64

struct registry take_over_registry;

static void prefer_dedication(const struct take_over *take_over, unsigned traits, VkMemoryRequirements2 *out)
{
    VkMemoryDedicatedRequirements *wish =
        chain_find(out->pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS);
    if (wish && !(traits & UNSUITABLE_TRAITS) &&
        !(out->memoryRequirements.memoryTypeBits & take_over->unpooled_types) &&
        !RELAXED_LOAD(take_over->is_paused) && !RELAXED_LOAD(take_over->has_stopped))
        wish->prefersDedicatedAllocation = VK_TRUE;
}

// `traits` may use `info` and `take_over`.
#define QUERY(function, command, Info, traits)                                                               \
    static VKAPI_ATTR void VKAPI_CALL function(VkDevice handle, const Info *info,                            \
                                               VkMemoryRequirements2 *out)                                   \
    {                                                                                                        \
        const struct take_over *take_over = take_over_from(handle);                                          \
        take_over->inner.command(handle, info, out);                                                         \
        prefer_dedication(take_over, traits, out);                                                           \
    }

QUERY(query_buffer, GetBufferMemoryRequirements2, VkBufferMemoryRequirementsInfo2,
      traits_of_buffer(&take_over->core->resources, info->buffer))
QUERY(query_image, GetImageMemoryRequirements2, VkImageMemoryRequirementsInfo2,
      traits_of_image(&take_over->core->resources, info->image))
QUERY(query_buffer_info, GetDeviceBufferMemoryRequirements, VkDeviceBufferMemoryRequirements,
      traits_of_buffer_info(info->pCreateInfo))
QUERY(query_image_info, GetDeviceImageMemoryRequirements, VkDeviceImageMemoryRequirements,
      traits_of_image_info(info->pCreateInfo))

// Those that were not pooled for something in their chain that no query shows.
static uint64_t count_unforeseen_requests(const struct core *core)
{
    static const enum unpooled_reason reasons[] = {UNPOOLED_CAPTURE_REPLAY, UNPOOLED_DEVICE_MASK,
                                                   UNPOOLED_UNKNOWN_STRUCTURE, UNPOOLED_UNKNOWN_FLAG,
                                                   UNPOOLED_ZERO_INITIALIZED};
    uint64_t count = 0;
    for (size_t i = 0; i < sizeof reasons / sizeof *reasons; i++)
        count += RELAXED_LOAD(core->allocations.unpooled[reasons[i]]);
    return count;
}

static void review(void *context, const struct block *block)
{
    (void)block;
    struct take_over *take_over = context;
    RELAXED_STORE(take_over->is_paused, pressure_count_is_short(take_over->core));
    if (count_unforeseen_requests(take_over->core) >= MOST_UNPOOLED_REQUESTS &&
        !atomic_exchange(&take_over->has_stopped, true))
        log_message(LOG_WARNING, "take_over stops, because the program's allocations cannot be pooled");
}

void take_over_start(struct take_over *take_over, struct core *core, struct device_commands *commands)
{
    if (!core->config->take_over)
        return;
    const char *obstacle = unpooled_dedication_obstacle(core->device);
    if (obstacle) {
        log_message(LOG_WARNING, "%s: take_over does nothing, because %s",
                    core->physical->properties.deviceName, obstacle);
        return;
    }
    take_over->core = core;
    for (uint32_t type = 0; type < core->physical->memory.memoryTypeCount; type++)
        if (unpooled_reason_of_type(core->device, type) != MAY_BE_POOLED)
            take_over->unpooled_types |= 1U << type;
    take_over->observer =
        (struct observer){.context = take_over, .block_allocated = review, .block_freeing = review};
    observers_add(&core->observers, &take_over->observer);

#define WRAP(command, function) (take_over->inner.command = commands->command, commands->command = (function))
    WRAP(GetBufferMemoryRequirements2, query_buffer);
    WRAP(GetImageMemoryRequirements2, query_image);
    WRAP(GetDeviceBufferMemoryRequirements, query_buffer_info);
    WRAP(GetDeviceImageMemoryRequirements, query_image_info);
}
