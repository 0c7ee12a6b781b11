#include "layer/features/overflow/forecast.h"

#include "layer/core/bind/probe.h"

#define WAITING_BITS 10
// Programs round a size up to the alignment, which for a buffer is rarely more than this.
#define SIZE_STEP 256

// For each type, the types that suit every one of some resources that accept it. 0 while none does.
struct common_types {
    uint32_t by_type[VK_MAX_MEMORY_TYPES];
};

// The resources of one size that were asked about and are not yet bound.
struct waiting {
    uint64_t steps;
    uint32_t count, types;
};

struct forecast {
    const struct core *core;
    struct lock lock; // guards the rest, and no other is taken under it
    bool probed, has_queries;
    struct common_types all;     // of the probes, and of the program's resources
    struct common_types sharing; // of those that were bound to an allocation larger than they need
    // By a hash of the size. A collision only keeps an allocation from spilling.
    struct waiting waiting[1 << WAITING_BITS];
};

static void add_resource(struct common_types *common, uint32_t accepted)
{
    for (uint32_t rest = accepted; rest; rest &= rest - 1) {
        uint32_t *types = &common->by_type[count_trailing_zeros(rest)];
        *types = *types ? *types & accepted : accepted;
    }
}

static uint64_t steps_in(uint64_t size)
{
    return size / SIZE_STEP + (size % SIZE_STEP != 0);
}

static struct waiting *slot_of(struct forecast *forecast, uint64_t steps)
{
    return &forecast->waiting[steps * UINT64_C(0x9E3779B97F4A7C15) >> (64 - WAITING_BITS)];
}

struct forecast *forecast_create(const struct core *core)
{
    struct forecast *forecast = host_allocate(core->host, sizeof *forecast);
    if (forecast)
        forecast->core = core;
    return forecast;
}

void forecast_note_query(struct forecast *forecast, const struct needs *needs)
{
    uint64_t steps = steps_in(alignments_reported_size(&forecast->core->alignments, needs));
    struct waiting *slot = slot_of(forecast, steps);
    lock_acquire(&forecast->lock);
    forecast->has_queries = true;
    add_resource(&forecast->all, needs->driver.memoryTypeBits);
    if (slot->steps != steps || slot->count == 0)
        *slot = (struct waiting){.steps = steps, .types = UINT32_MAX};
    slot->count += slot->count < UINT32_MAX;
    slot->types &= needs->driver.memoryTypeBits;
    lock_release(&forecast->lock);
}

void forecast_note_bind(struct forecast *forecast, const struct needs *needs, uint64_t allocation_size)
{
    uint64_t size = alignments_reported_size(&forecast->core->alignments, needs);
    struct waiting *slot = slot_of(forecast, steps_in(size));
    lock_acquire(&forecast->lock);
    add_resource(&forecast->all, needs->driver.memoryTypeBits);
    if (allocation_size >= size + max_u64(needs->driver.alignment, SIZE_STEP))
        add_resource(&forecast->sharing, needs->driver.memoryTypeBits);
    if (slot->steps == steps_in(size) && slot->count > 0)
        slot->count--;
    lock_release(&forecast->lock);
}

// The specification gives ordinary colour images of one tiling the same types, but not all depth formats.
static bool probe(struct forecast *forecast)
{
    static const VkFormat depths[] = {
        VK_FORMAT_D16_UNORM,          VK_FORMAT_X8_D24_UNORM_PACK32,
        VK_FORMAT_D32_SFLOAT,         VK_FORMAT_S8_UINT,
        VK_FORMAT_D16_UNORM_S8_UINT,  VK_FORMAT_D24_UNORM_S8_UINT,
        VK_FORMAT_D32_SFLOAT_S8_UINT,
    };
    enum {
        BUFFER,
        OPTIMAL,
        LINEAR,
        DEPTHS,
        COUNT = DEPTHS + sizeof depths / sizeof *depths
    };
    const struct device *device = forecast->core->device;
    VkMemoryRequirements found[COUNT] = {0};
    VkResult result = probe_buffer(device, &found[BUFFER]);
    for (size_t i = OPTIMAL; result == VK_SUCCESS && i < COUNT; i++)
        result = probe_image(device, i < DEPTHS ? VK_FORMAT_R8G8B8A8_UNORM : depths[i - DEPTHS],
                             i == LINEAR ? VK_IMAGE_TILING_LINEAR : VK_IMAGE_TILING_OPTIMAL,
                             i < DEPTHS ? VK_IMAGE_USAGE_TRANSFER_DST_BIT
                                        : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT,
                             &found[i]);
    if (result != VK_SUCCESS || !found[BUFFER].memoryTypeBits || !found[OPTIMAL].memoryTypeBits)
        return false;
    lock_acquire(&forecast->lock);
    for (size_t i = 0; i < COUNT; i++)
        add_resource(&forecast->all, found[i].memoryTypeBits);
    forecast->probed = true;
    lock_release(&forecast->lock);
    return true;
}

uint32_t forecast_types(struct forecast *forecast, uint32_t type, uint64_t size)
{
    lock_acquire(&forecast->lock);
    bool probed = forecast->probed;
    lock_release(&forecast->lock);
    if (!probed && !probe(forecast))
        return 0;

    const struct physical_device *physical = forecast->core->physical;
    const struct waiting *slot = slot_of(forecast, steps_in(size));
    lock_acquire(&forecast->lock);
    uint32_t types = forecast->all.by_type[type];
    // The allocation is for a waiting resource, and for others only if the program puts several in one.
    if (slot->steps == steps_in(size) && slot->count > 0 && slot->types >> type & 1)
        types |=
            slot->types & (forecast->sharing.by_type[type] ? forecast->sharing.by_type[type] : UINT32_MAX);
    // No valid program asks for more than the heap's size (VUID-vkAllocateMemory-pAllocateInfo-01713). One
    // that does, and has shown no resource, cannot be served in any other way.
    if (!forecast->has_queries && size > heap_size(physical, memory_type_heap(physical, type)))
        types = UINT32_MAX;
    lock_release(&forecast->lock);
    return types;
}
