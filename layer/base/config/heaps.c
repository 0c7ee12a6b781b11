#include "layer/base/config/heaps.h"

// The smaller device-local heaps keep up to this share of `vram` between them. A window of 256 MiB then keeps
// its size down to 2 GiB, as it does on real cards.
#define SMALL_HEAPS_DIVISOR 8

static uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static bool is_device_local(const VkPhysicalDeviceMemoryProperties *memory, uint32_t heap)
{
    return memory->memoryHeaps[heap].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT;
}

static uint64_t share_of(uint64_t size, double fraction)
{
    double share = (double)size * fraction;
    return share < (double)size ? (uint64_t)share : size;
}

static uint64_t limit_in_bytes(const struct config_limit *limit, uint64_t size)
{
    if (!config_limit_is_set(limit))
        return UINT64_MAX;
    return limit->bytes ? smaller(limit->bytes, size) : share_of(size, limit->percent / 100);
}

uint64_t config_heap_limit(const struct config *config, uint32_t heap_index, const VkMemoryHeap *heap)
{
    const struct config_heap_limits *limits = &config->heap_limits;
    const struct config_limit *limit = &limits->by_index[heap_index];
    if (!config_limit_is_set(limit))
        limit = heap->flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT ? &limits->device_local : &limits->host;
    return limit_in_bytes(limit, heap->size);
}

// Programs add the device-local heaps up to learn how much video memory there is.
static void divide_vram(struct heap_limits *limits, const VkPhysicalDeviceMemoryProperties *memory)
{
    uint64_t total = 0;
    uint32_t count = 0, largest = 0;
    for (uint32_t heap = 0; heap < memory->memoryHeapCount; heap++) {
        if (!is_device_local(memory, heap))
            continue;
        limits->most[heap] = smaller(limits->most[heap], memory->memoryHeaps[heap].size);
        limits->sizes[heap] = limits->most[heap];
        total += limits->sizes[heap];
        if (count++ == 0 || limits->sizes[heap] > limits->sizes[largest])
            largest = heap;
        limits->most[heap] = smaller(limits->most[heap], limits->vram);
    }
    if (total <= limits->vram)
        return;
    uint64_t rest = limits->vram;
    for (uint32_t heap = 0; count > 1 && heap < memory->memoryHeapCount; heap++) {
        if (heap == largest || !is_device_local(memory, heap))
            continue;
        uint64_t kept = smaller(limits->sizes[heap], limits->vram / SMALL_HEAPS_DIVISOR / (count - 1));
        uint64_t proportional = share_of(limits->sizes[heap], (double)limits->vram / (double)total);
        limits->sizes[heap] = kept > proportional ? kept : proportional;
        rest -= limits->sizes[heap];
    }
    limits->sizes[largest] = smaller(limits->sizes[largest], rest);
}

struct heap_limits heap_limits_resolve(const struct config *config,
                                       const VkPhysicalDeviceMemoryProperties *memory)
{
    struct heap_limits limits = {0};
    uint64_t device_local = 0;
    for (uint32_t heap = 0; heap < memory->memoryHeapCount; heap++) {
        limits.most[heap] = limits.sizes[heap] = config_heap_limit(config, heap, &memory->memoryHeaps[heap]);
        device_local += is_device_local(memory, heap) ? memory->memoryHeaps[heap].size : 0;
    }
    limits.vram = limit_in_bytes(&config->heap_limits.vram, device_local);
    if (limits.vram != UINT64_MAX)
        divide_vram(&limits, memory);
    return limits;
}

void heap_limits_warn_of_absent(const struct config *config, const char *gpu,
                                const VkPhysicalDeviceMemoryProperties *memory)
{
    struct heap_limits limits = heap_limits_resolve(config, memory);
    bool any_limited = false;
    for (uint32_t heap = 0; heap < memory->memoryHeapCount; heap++)
        any_limited |= limits.most[heap] != UINT64_MAX;
    for (uint32_t heap = memory->memoryHeapCount; heap < VK_MAX_MEMORY_HEAPS; heap++)
        if (config_limit_is_set(&config->heap_limits.by_index[heap]))
            log_message(LOG_WARNING, "heap_limits: there is no heap %u on %s, whose last is heap %u", heap,
                        gpu, memory->memoryHeapCount - 1);
    // Beside another limit, it is probably from a config that serves several GPUs.
    if (!any_limited && config_limit_is_set(&config->heap_limits.host))
        log_message(LOG_WARNING, "heap_limits: there is no host heap on %s, so nothing is limited", gpu);
}

bool config_has_heap_limits(const struct config *config)
{
    const struct config_heap_limits *given = &config->heap_limits;
    bool any = config_limit_is_set(&given->device_local) || config_limit_is_set(&given->host) ||
               config_limit_is_set(&given->vram);
    for (uint32_t heap = 0; heap < VK_MAX_MEMORY_HEAPS; heap++)
        any |= config_limit_is_set(&given->by_index[heap]);
    return any;
}
