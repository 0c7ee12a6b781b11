// A GPU as one instance sees it: what the driver says of it, and the settings and limits that apply to it.
#pragma once

#include "layer/base/config/heaps.h"
#include "layer/base/gpu.h"
#include "layer/base/instance.h"

// Zink promises this much to OpenGL programs, and counts on the driver for it.
#define LEAST_MAP_ALIGNMENT 256

struct physical_device {
    VkPhysicalDevice handle;
    struct instance *instance;
    VkPhysicalDeviceProperties properties; // these two are the driver's own
    VkPhysicalDeviceMemoryProperties memory;
    const struct config *config; // the instance's, or `own_config`
    struct config *own_config;
    struct gpu *gpu;
    struct heap_limits limits;                  // whether or not they are enforced
    struct budget budgets[VK_MAX_MEMORY_HEAPS]; // those that are, on the GPU's tallies
    struct budget vram;
    atomic_bool had_device;
    atomic_bool warned_of_sparse; // once is enough for all its devices
    struct physical_device *next;
};

// Makes all the records at once if the config has limits or names a GPU, since those show before any device
// exists.
VkResult physical_devices_start(struct instance *instance, const VkInstanceCreateInfo *info);
// For a new device: finds or makes the record. NULL if the host is out of memory.
struct physical_device *physical_device_get(struct instance *instance, VkPhysicalDevice handle);
// NULL if there is none yet.
struct physical_device *physical_device_find(struct instance *instance, VkPhysicalDevice handle);
void physical_devices_finish(struct instance *instance);

// The driver's, with room for one more. The caller releases `*all` in any case.
VkResult physical_device_list_extensions(const struct instance *instance, VkPhysicalDevice handle,
                                         const struct host_memory *host, VkExtensionProperties **all,
                                         uint32_t *count);
// `count` if it is not there.
uint32_t extension_position(const VkExtensionProperties *all, uint32_t count, const char *name);
// Whether the driver offers it, enabled or not.
VkResult physical_device_find_extension(const struct physical_device *physical,
                                        const struct host_memory *host, const char *name, bool *found);

// The lower of the program's Vulkan version and the driver's.
static inline uint32_t usable_api_version(const struct instance *instance,
                                          const VkPhysicalDeviceProperties *properties)
{
    return instance->api_version < properties->apiVersion ? instance->api_version : properties->apiVersion;
}

// The minMemoryMapAlignment that the program is told of. Each allocation of mappable memory takes at least
// that much, and RADV's is a page, where a program's own allocator packs small buffers. So take_over lowers
// it.
static inline size_t map_alignment(const struct config *config, const VkPhysicalDeviceProperties *driver)
{
    size_t alignment = driver->limits.minMemoryMapAlignment;
    return config->take_over && alignment > LEAST_MAP_ALIGNMENT ? LEAST_MAP_ALIGNMENT : alignment;
}

// Whether the program may use commands that are newer than the layer.
bool physical_device_is_too_new(const struct instance *instance,
                                const VkPhysicalDeviceProperties *properties);

static inline VkMemoryPropertyFlags memory_type_flags(const struct physical_device *physical, uint32_t type)
{
    return physical->memory.memoryTypes[type].propertyFlags;
}

static inline uint32_t memory_type_heap(const struct physical_device *physical, uint32_t type)
{
    return physical->memory.memoryTypes[type].heapIndex;
}

static inline bool memory_type_is_mappable(const struct physical_device *physical, uint32_t type)
{
    return memory_type_flags(physical, type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
}

static inline bool memory_type_needs_flush(const struct physical_device *physical, uint32_t type)
{
    VkMemoryPropertyFlags host = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    return (memory_type_flags(physical, type) & host) == VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
}

static inline bool heap_is_device_local(const struct physical_device *physical, uint32_t heap)
{
    return physical->memory.memoryHeaps[heap].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT;
}

// The most that can be held from it.
static inline uint64_t heap_size(const struct physical_device *physical, uint32_t heap)
{
    uint64_t size = physical->memory.memoryHeaps[heap].size;
    return size < physical->budgets[heap].limit ? size : physical->budgets[heap].limit;
}
