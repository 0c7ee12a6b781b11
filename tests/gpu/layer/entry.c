// The loader's side of the test GPU: instances, devices and dispatch.
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <vulkan/vk_layer.h>

#include "allocator/base/compiler.h"
#include "tests/gpu/layer/state.h"

#define MAX_OWNERS 256

// Instances and devices by the loader's dispatch key. Read without a lock, changed under owners_lock.
static struct {
    _Atomic(void *) key;
    void *state;
    bool is_device;
} owners[MAX_OWNERS];
static pthread_mutex_t owners_lock = PTHREAD_MUTEX_INITIALIZER;

static size_t owner_index(const void *key)
{
    for (size_t i = 0; i < MAX_OWNERS; i++)
        if (atomic_load(&owners[i].key) == key)
            return i;
    fputs(key ? "test GPU: unknown instance or device\n" : "test GPU: too many instances and devices\n",
          stderr);
    abort();
}

static void owner_add(const void *dispatchable, void *state, bool is_device)
{
    pthread_mutex_lock(&owners_lock);
    size_t index = owner_index(NULL);
    owners[index].state = state;
    owners[index].is_device = is_device;
    atomic_store(&owners[index].key, *(void *const *)dispatchable);
    pthread_mutex_unlock(&owners_lock);
}

static void owner_remove(const void *dispatchable)
{
    pthread_mutex_lock(&owners_lock);
    atomic_store(&owners[owner_index(*(void *const *)dispatchable)].key, NULL);
    pthread_mutex_unlock(&owners_lock);
}

struct gpu_instance *instance_find(const void *dispatchable)
{
    return owners[owner_index(*(void *const *)dispatchable)].state;
}

struct gpu_device *device_find(const void *dispatchable)
{
    return owners[owner_index(*(void *const *)dispatchable)].state;
}

struct gpu_device *device_lock(const void *dispatchable)
{
    struct gpu_device *device = device_find(dispatchable);
    pthread_mutex_lock(&device->lock);
    return device;
}

VkResult device_unlock(struct gpu_device *device, VkResult result)
{
    pthread_mutex_unlock(&device->lock);
    return result;
}

void devices_add_usage(VkPhysicalDevice physical, VkDeviceSize *usage, VkDeviceSize *budget)
{
    pthread_mutex_lock(&owners_lock);
    for (size_t i = 0; i < MAX_OWNERS; i++) {
        struct gpu_device *device = owners[i].state;
        if (!atomic_load(&owners[i].key) || !owners[i].is_device || device->physical != physical)
            continue;
        pthread_mutex_lock(&device->lock);
        for (uint32_t heap = 0; heap < device->memory.memoryHeapCount; heap++) {
            usage[heap] += device->counters.heap_bytes[heap];
            if (device->settings.heap_room[heap])
                budget[heap] = device->settings.heap_room[heap];
        }
        pthread_mutex_unlock(&device->lock);
    }
    pthread_mutex_unlock(&owners_lock);
}

void *chain_find(const void *chain, VkStructureType type)
{
    const VkBaseInStructure *link = chain;
    while (link && link->sType != type)
        link = link->pNext;
    return (void *)link;
}

static const char *variable_or(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value && *value ? value : fallback;
}

static VkResult VKAPI_CALL gpu_CreateInstance(const VkInstanceCreateInfo *info,
                                              const VkAllocationCallbacks *callbacks, VkInstance *handle)
{
    (void)callbacks;
    const char *name = variable_or("VMA_TEST_GPU", "plain");
    const struct profile *profile = profile_find(name);
    if (!profile) {
        fprintf(stderr, "test GPU: VMA_TEST_GPU names no profile: %s\n", name);
        return VK_ERROR_INITIALIZATION_FAILED;
    }
    VkLayerInstanceCreateInfo *link = chain_find(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    while (link->function != VK_LAYER_LINK_INFO)
        link = chain_find(link->pNext, link->sType);
    PFN_vkGetInstanceProcAddr next = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = ((PFN_vkCreateInstance)next(NULL, "vkCreateInstance"))(info, NULL, handle);
    if (result != VK_SUCCESS)
        return result;

    struct gpu_instance *instance = zeroed_or_abort(sizeof *instance);
    instance->handle = *handle;
    instance->next_proc_addr = next;
    instance->profile = profile;
    instance->queue_count = (uint32_t)strtoul(variable_or("VMA_TEST_GPU_QUEUES", "1"), NULL, 10);
    instance->lacks_graphics = *variable_or("VMA_TEST_GPU_NO_GRAPHICS", "");
    instance->lacks_aliasing = *variable_or("VMA_TEST_GPU_NO_ALIASING", "");
    instance->api_minor = (uint32_t)strtoul(variable_or("VMA_TEST_GPU_API_MINOR", "0"), NULL, 10);
    snprintf(instance->extensions, sizeof instance->extensions, "%s",
             variable_or("VMA_TEST_GPU_EXTENSIONS", ""));
#define LOAD(name, alias) instance->next.name = (PFN_vk##name)next(*handle, "vk" #name);
    INSTANCE_COMMANDS(LOAD)
#undef LOAD
    owner_add(*handle, instance, false);
    return VK_SUCCESS;
}

void VKAPI_CALL gpu_DestroyInstance(VkInstance handle, const VkAllocationCallbacks *callbacks)
{
    (void)callbacks;
    struct gpu_instance *instance = instance_find(handle);
    owner_remove(handle);
    instance->next.DestroyInstance(handle, NULL);
    free(instance);
}

static bool extension_is_enabled(const VkDeviceCreateInfo *info, const char *name)
{
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
        if (strcmp(info->ppEnabledExtensionNames[i], name) == 0)
            return true;
    return false;
}

static PFN_vkVoidFunction next_command(const struct gpu_device *device, const char *name, const char *alias)
{
    PFN_vkVoidFunction command = device->next_proc_addr(device->handle, name);
    return command || !*alias ? command : device->next_proc_addr(device->handle, alias);
}

static void device_describe(struct gpu_device *device, const VkDeviceCreateInfo *info)
{
#define LOAD(name, alias, extension)                                                                         \
    device->next.name = (PFN_vk##name)next_command(device, "vk" #name, alias);                               \
    device->offered.name = extension_is_enabled(info, extension) ? gpu_##name : NULL;
    DEVICE_COMMANDS(LOAD)
#undef LOAD
    VkPhysicalDeviceProperties properties;
    gpu_GetPhysicalDeviceProperties(device->physical, &properties);
    device->limits = properties.limits;
    gpu_GetPhysicalDeviceMemoryProperties(device->physical, &device->memory);

    const VkStructureType type = VK_STRUCTURE_TYPE_DEVICE_DEVICE_MEMORY_REPORT_CREATE_INFO_EXT;
    for (const VkDeviceDeviceMemoryReportCreateInfoEXT *report = chain_find(info->pNext, type);
         report && device->report_count < MAX_REPORT_CALLBACKS; report = chain_find(report->pNext, type))
        device->reports[device->report_count++] = *report;
}

// The driver would refuse the features that are simulated here, so they are off while it is asked.
static VkResult create_without_simulated_features(const struct gpu_instance *instance,
                                                  VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                                  VkDevice *handle)
{
    VkPhysicalDeviceMemoryPriorityFeaturesEXT *priority =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PRIORITY_FEATURES_EXT);
    VkPhysicalDevicePageableDeviceLocalMemoryFeaturesEXT *pageable =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PAGEABLE_DEVICE_LOCAL_MEMORY_FEATURES_EXT);
    VkPhysicalDeviceDeviceMemoryReportFeaturesEXT *report =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_MEMORY_REPORT_FEATURES_EXT);
    VkBool32 *features[] = {priority ? &priority->memoryPriority : NULL,
                            pageable ? &pageable->pageableDeviceLocalMemory : NULL,
                            report ? &report->deviceMemoryReport : NULL};
    const size_t count = sizeof features / sizeof *features;
    for (size_t i = 0; i < count; i++) {
        if (features[i] && *features[i])
            *features[i] = VK_FALSE;
        else
            features[i] = NULL;
    }
    VkResult result = instance->next.CreateDevice(physical, info, NULL, handle);
    for (size_t i = 0; i < count; i++)
        if (features[i])
            *features[i] = VK_TRUE;
    return result;
}

VkResult VKAPI_CALL gpu_CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                     const VkAllocationCallbacks *callbacks, VkDevice *handle)
{
    (void)callbacks;
    struct gpu_instance *instance = instance_find(physical);
    VkLayerDeviceCreateInfo *link = chain_find(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    while (link->function != VK_LAYER_LINK_INFO)
        link = chain_find(link->pNext, link->sType);

    struct gpu_device *device = zeroed_or_abort(sizeof *device);
    device->next_proc_addr = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    device->profile = instance->profile;
    device->physical = physical;
    uint64_t failing_call = strtoull(variable_or("VMA_TEST_GPU_FAIL", "0"), NULL, 10);
    device->fault.skip = failing_call - 1;
    device->fault.count = failing_call != 0;
    device->fault.result = VK_ERROR_OUT_OF_HOST_MEMORY;

    // The loader keeps the extensions that the driver lacks from it.
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = call_begin_locked(device, TEST_GPU_CREATE_OBJECT);
    VkDeviceCreateInfo for_driver = *info;
    VkDeviceQueueCreateInfo one_queue;
    device->queue_count = extra_queues_strip(instance, &for_driver, &one_queue);
    if (result == VK_SUCCESS)
        result = create_without_simulated_features(instance, physical, &for_driver, handle);
    if (result != VK_SUCCESS) {
        free(device);
        return result;
    }
    device->handle = *handle;
    pthread_mutex_init(&device->lock, NULL);
    pthread_mutex_init(&device->real_queue_lock, NULL);
    device_describe(device, info);
    owner_add(*handle, device, true);
    return VK_SUCCESS;
}

void VKAPI_CALL gpu_DestroyDevice(VkDevice handle, const VkAllocationCallbacks *callbacks)
{
    (void)callbacks;
    struct gpu_device *device = device_find(handle);
    owner_remove(handle);
    if (device->memories.count || device->resources.count || device->live_objects)
        violation_locked(device, TEST_GPU_LEAK,
                         "%zu allocations, %zu resources and %" PRId64 " other objects outlive their device",
                         device->memories.count, device->resources.count, device->live_objects);
    table_drain(&device->resources, resource_destroy_locked, device);
    table_drain(&device->memories, memory_destroy_locked, device);
    device->next.DestroyDevice(handle, NULL);
    pthread_mutex_destroy(&device->lock);
    pthread_mutex_destroy(&device->real_queue_lock);
    free(device);
}

static bool name_is(const char *name, const char *first, const char *second)
{
    return strcmp(name, first) == 0 || strcmp(name, second) == 0;
}

static PFN_vkVoidFunction VKAPI_CALL gpu_GetDeviceProcAddr(VkDevice handle, const char *name)
{
    if (strcmp(name, "vkGetDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)gpu_GetDeviceProcAddr;
    if (strcmp(name, TEST_GPU_CONTROL_COMMAND) == 0)
        return (PFN_vkVoidFunction)control_get;
    const struct gpu_device *device = device_find(handle);
    PFN_vkVoidFunction next = device->next_proc_addr(handle, name);
#define MATCH(command, alias, extension)                                                                     \
    if (next ? name_is(name, "vk" #command, alias)                                                           \
             : device->offered.command && !strcmp(name, "vk" #command))                                      \
        return (PFN_vkVoidFunction)gpu_##command;
    DEVICE_COMMANDS(MATCH)
#undef MATCH
    return next;
}

static PFN_vkVoidFunction VKAPI_CALL gpu_GetInstanceProcAddr(VkInstance handle, const char *name)
{
    if (strcmp(name, "vkGetInstanceProcAddr") == 0)
        return (PFN_vkVoidFunction)gpu_GetInstanceProcAddr;
    if (strcmp(name, "vkGetDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)gpu_GetDeviceProcAddr;
    if (strcmp(name, "vkCreateInstance") == 0)
        return (PFN_vkVoidFunction)gpu_CreateInstance;
    if (strcmp(name, "vkCreateDevice") == 0)
        return (PFN_vkVoidFunction)gpu_CreateDevice;
    PFN_vkVoidFunction next = handle ? instance_find(handle)->next_proc_addr(handle, name) : NULL;
#define MATCH(command, alias)                                                                                \
    if (next && name_is(name, "vk" #command, alias))                                                         \
        return (PFN_vkVoidFunction)gpu_##command;
    INSTANCE_COMMANDS(MATCH)
    // Device commands of an instance extension, which the loader and other layers look up here.
    MATCH(SetDebugUtilsObjectNameEXT, "")
    MATCH(SetDebugUtilsObjectTagEXT, "")
#undef MATCH
    return next;
}

EXPORTED VkResult VKAPI_CALL vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *pVersionStruct)
{
    pVersionStruct->loaderLayerInterfaceVersion = 2;
    pVersionStruct->pfnGetInstanceProcAddr = gpu_GetInstanceProcAddr;
    pVersionStruct->pfnGetDeviceProcAddr = gpu_GetDeviceProcAddr;
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}
