#include "tests/bench/contender.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOAD(contender, name) (PFN_##name) vkGetDeviceProcAddr((contender)->device, #name)

void give_up(const char *what, int result)
{
    fprintf(stderr, "bench: %s failed: %d\n", what, result);
    exit(1);
}

static VKAPI_ATTR void VKAPI_CALL count_block(VmaAllocator vma, uint32_t type, VkDeviceMemory memory,
                                              VkDeviceSize size, void *context)
{
    (void)vma, (void)type, (void)memory;
    struct contender *contender = context;
    atomic_fetch_add(&contender->vma_blocks, 1);
    uint64_t held = atomic_fetch_add(&contender->vma_held, size) + size;
    if (held > atomic_load(&contender->vma_peak))
        atomic_store(&contender->vma_peak, held);
}

static VKAPI_ATTR void VKAPI_CALL discount_block(VmaAllocator vma, uint32_t type, VkDeviceMemory memory,
                                                 VkDeviceSize size, void *context)
{
    (void)vma, (void)type, (void)memory;
    atomic_fetch_sub(&((struct contender *)context)->vma_held, size);
}

static void create_vma(struct contender *contender, const VkAllocationCallbacks *callbacks)
{
    VmaAllocatorCreateInfo info = {
        .flags = (contender->options.all_features ? VMA_ALLOCATOR_CREATE_BUFFER_DEVICE_ADDRESS_BIT : 0U) |
                 (contender->has_priorities ? VMA_ALLOCATOR_CREATE_EXT_MEMORY_PRIORITY_BIT : 0U),
        .instance = contender->instance,
        .physicalDevice = contender->physical_device,
        .device = contender->device,
        .vulkanApiVersion = VK_API_VERSION_1_3,
        .pAllocationCallbacks = callbacks,
        .pDeviceMemoryCallbacks = &(VmaDeviceMemoryCallbacks){count_block, discount_block, contender},
        .pVulkanFunctions = &(VmaVulkanFunctions){.vkGetInstanceProcAddr = vkGetInstanceProcAddr,
                                                  .vkGetDeviceProcAddr = vkGetDeviceProcAddr},
    };
    MUST(vmaCreateAllocator(&info, &contender->vma));
}

VkDevice contender_create_device(const struct contender *contender, const VkAllocationCallbacks *callbacks)
{
    VkPhysicalDeviceMemoryPriorityFeaturesEXT priority = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PRIORITY_FEATURES_EXT};
    VkPhysicalDeviceVulkan13Features v13 = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
                                            .pNext = contender->has_priorities ? &priority : NULL};
    VkPhysicalDeviceVulkan12Features v12 = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                            .pNext = &v13};
    VkPhysicalDeviceVulkan11Features v11 = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES,
                                            .pNext = &v12};
    VkPhysicalDeviceFeatures2 features = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                          .pNext = &v11};
    if (contender->options.all_features)
        vkGetPhysicalDeviceFeatures2(contender->physical_device, &features);
    VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = contender->options.all_features ? &features : NULL,
        .enabledExtensionCount = contender->has_priorities,
        .ppEnabledExtensionNames = &(const char *){VK_EXT_MEMORY_PRIORITY_EXTENSION_NAME},
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &(VkDeviceQueueCreateInfo){.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                                        .queueCount = 1,
                                                        .pQueuePriorities = &(float){1}},
    };
    VkDevice device;
    MUST(vkCreateDevice(contender->physical_device, &info, callbacks, &device));
    return device;
}

static bool offers_priorities(VkPhysicalDevice physical_device)
{
    static VkExtensionProperties extensions[512];
    uint32_t count = sizeof extensions / sizeof *extensions;
    MUST(vkEnumerateDeviceExtensionProperties(physical_device, NULL, &count, extensions));
    for (uint32_t i = 0; i < count; i++)
        if (strcmp(extensions[i].extensionName, VK_EXT_MEMORY_PRIORITY_EXTENSION_NAME) == 0)
            return true;
    return false;
}

// The first that the host can map, since some workloads do.
static uint32_t find_memory_type(VkPhysicalDevice physical_device)
{
    VkPhysicalDeviceMemoryProperties memory;
    vkGetPhysicalDeviceMemoryProperties(physical_device, &memory);
    uint32_t type = 0;
    while (!(memory.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
        type++;
    return type;
}

void contender_open(struct contender *contender, enum contender_kind kind,
                    const VkAllocationCallbacks *callbacks)
{
    contender_open_with(contender, kind, (struct contender_options){.callbacks = callbacks});
}

void contender_open_with(struct contender *contender, enum contender_kind kind,
                         struct contender_options options)
{
    *contender = (struct contender){.kind = kind, .options = options};
    const char *layers[2];
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = &(VkApplicationInfo){.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                                 .apiVersion = VK_API_VERSION_1_3},
        .ppEnabledLayerNames = layers,
    };
    if (kind == LAYER)
        layers[info.enabledLayerCount++] = VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME;
    if (getenv("VMA_TEST_GPU"))
        layers[info.enabledLayerCount++] = "VK_LAYER_VMA_test_gpu";
    if (options.takes_over)
        setenv("VMA_LAYER_TAKE_OVER", "1", 1);
    MUST(vkCreateInstance(&info, NULL, &contender->instance));
    uint32_t count = 1;
    if (vkEnumeratePhysicalDevices(contender->instance, &count, &contender->physical_device) < 0 ||
        count == 0)
        give_up("finding a device", 0);
    if (options.all_features) {
        contender->has_priorities = offers_priorities(contender->physical_device);
        contender->memory_type = find_memory_type(contender->physical_device);
    }
    contender->device = contender_create_device(contender, options.callbacks);
    if (options.takes_over)
        unsetenv("VMA_LAYER_TAKE_OVER");
    if ((LOAD(contender, vkGetStatisticsVMA) != NULL) != (kind == LAYER))
        give_up("having the layer on for its own turn only", 0);

    contender->allocate_memory = LOAD(contender, vkAllocateMemory);
    contender->free_memory = LOAD(contender, vkFreeMemory);
    contender->create_buffer = LOAD(contender, vkCreateBuffer);
    contender->destroy_buffer = LOAD(contender, vkDestroyBuffer);
    contender->get_requirements = LOAD(contender, vkGetBufferMemoryRequirements);
    contender->bind_buffer = LOAD(contender, vkBindBufferMemory);
    contender->map_memory = LOAD(contender, vkMapMemory);
    contender->unmap_memory = LOAD(contender, vkUnmapMemory);
    if (kind == VMA || (kind == LAYER && options.takes_over))
        create_vma(contender, options.callbacks);
}

void contender_close(struct contender *contender, const VkAllocationCallbacks *callbacks)
{
    vmaDestroyAllocator(contender->vma);
    vkDestroyDevice(contender->device, callbacks);
    vkDestroyInstance(contender->instance, NULL);
}

struct holdings contender_holdings(const struct contender *contender)
{
    if (contender->kind == VMA)
        return (struct holdings){contender->vma_held, contender->vma_peak, contender->vma_blocks};
    VkStatisticsVMA statistics = {.sType = VK_STRUCTURE_TYPE_STATISTICS_VMA};
    MUST((LOAD(contender, vkGetStatisticsVMA))(contender->device, &statistics));
    const VkMemoryStatisticsVMA *total = &statistics.total;
    return (struct holdings){total->blockBytes, total->peakBlockBytes, total->totalBlockCount};
}
