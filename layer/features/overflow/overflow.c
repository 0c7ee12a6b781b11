#include "layer/features/overflow/overflow.h"

#include "layer/base/chain.h"
#include "layer/core/bind/requirements.h"
#include "layer/core/memory/request.h"
#include "layer/features/overflow/forecast.h"

// With any other reason, an importer, a replay or another GPU may count on the memory type.
#define HARMLESS_REASONS (1U << UNPOOLED_DEDICATED | 1U << UNPOOLED_ZERO_INITIALIZED)

#define HOST_FLAGS                                                                                           \
    (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT |                            \
     VK_MEMORY_PROPERTY_HOST_CACHED_BIT)

static bool may_spill(const struct core *core, const struct request *request)
{
    const struct physical_device *physical = core->physical;
    uint32_t asked = request->info.memoryTypeIndex;
    const struct config_pool *rule = request_find_rule(core, request, asked);
    VkMemoryHeapFlags heap = physical->memory.memoryHeaps[memory_type_heap(physical, asked)].flags;
    // In a group of devices, a host heap would give them one instance where the request has one for each.
    return core->device->capabilities.one_physical_device && !request->keeps_type &&
           !(rule && rule->fail_when_full) && !(request->chain_reasons & ~HARMLESS_REASONS) &&
           heap & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT && !(heap & MEMORY_HEAP_TILE_MEMORY_BIT) &&
           !(memory_type_flags(physical, asked) &
             (VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT | VK_MEMORY_PROPERTY_PROTECTED_BIT));
}

// Those in host heaps that have all the other properties of `asked`.
static uint32_t substitutes_for(const struct physical_device *physical, uint32_t asked)
{
    VkMemoryPropertyFlags promised =
        memory_type_flags(physical, asked) & ~(uint32_t)VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    uint32_t types = 0;
    for (uint32_t type = 0; type < physical->memory.memoryTypeCount; type++) {
        VkMemoryPropertyFlags flags = memory_type_flags(physical, type);
        if (!heap_is_device_local(physical, memory_type_heap(physical, type)) &&
            (flags & promised) == promised && !(flags & ~promised & ~(uint32_t)HOST_FLAGS))
            types |= 1U << type;
    }
    return types;
}

static uint32_t spill_types(void *context, const struct request *request)
{
    const struct overflow *overflow = context;
    struct core *core = overflow->core;
    uint32_t asked = request->info.memoryTypeIndex;
    uint32_t types = may_spill(core, request) ? substitutes_for(core->physical, asked) : 0;
    if (!types)
        return 0;
    const VkMemoryDedicatedAllocateInfo *dedication =
        chain_find(request->info.pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO);
    if (dedication && (dedication->buffer || dedication->image))
        return types & requirements_of_dedication(core, dedication).needs.driver.memoryTypeBits;
    if (request->dedicated || request->chain_reasons & 1U << UNPOOLED_DEDICATED)
        return 0;
    return types & forecast_types(overflow->forecast, asked, request->info.allocationSize);
}

static void queried(void *context, const struct needs *needs)
{
    forecast_note_query(((struct overflow *)context)->forecast, needs);
}

static void binding(void *context, const struct range *range, const struct needs *needs)
{
    forecast_note_bind(((struct overflow *)context)->forecast, needs, range->size);
}

VkResult overflow_start(struct overflow *overflow, struct core *core)
{
    if (!core->config->overflow_to_host)
        return VK_SUCCESS;
    overflow->core = core;
    overflow->forecast = forecast_create(core);
    if (!overflow->forecast)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    overflow->observer = (struct observer){
        .context = overflow, .queried = queried, .binding = binding, .spill_types = spill_types};
    observers_add(&core->observers, &overflow->observer);
    return VK_SUCCESS;
}

void overflow_finish(struct overflow *overflow)
{
    if (overflow->forecast)
        host_release(overflow->core->host, overflow->forecast);
}
