// Allocations: heaps, limits, and handles of the test GPU's own choosing.
#include <inttypes.h>
#include <stdlib.h>

#include "tests/gpu/layer/state.h"

// Default handles look like pointers and are never reused, so that a stale one is always caught.
#define FIRST_HANDLE 0x7E5700000000u
#define HANDLE_STEP 64

struct gpu_memory *memory_find_locked(struct gpu_device *device, VkDeviceMemory handle)
{
    struct table_node *node = table_find(&device->memories, (uint64_t)handle);
    if (!node)
        violation_locked(device, TEST_GPU_UNKNOWN_HANDLE, "memory %#" PRIx64 " was never issued, or is freed",
                         (uint64_t)handle);
    return (struct gpu_memory *)node;
}

static uint32_t memory_heap(const struct gpu_device *device, const struct gpu_memory *memory)
{
    return device->memory.memoryTypes[memory->description.type].heapIndex;
}

static VkDeviceMemoryReportCallbackDataEXT report_prepare(const struct gpu_device *device,
                                                          const struct gpu_memory *memory,
                                                          VkDeviceMemoryReportEventTypeEXT type)
{
    return (VkDeviceMemoryReportCallbackDataEXT){
        .sType = VK_STRUCTURE_TYPE_DEVICE_MEMORY_REPORT_CALLBACK_DATA_EXT,
        .type = type,
        .memoryObjectId = (uint64_t)memory->real,
        .size = memory->description.size,
        .objectType = VK_OBJECT_TYPE_DEVICE_MEMORY,
        .objectHandle = memory->node.key,
        .heapIndex = memory_heap(device, memory),
    };
}

static void report_send(const struct gpu_device *device, const VkDeviceMemoryReportCallbackDataEXT *data)
{
    for (uint32_t i = 0; i < device->report_count; i++)
        device->reports[i].pfnUserCallback(data, device->reports[i].pUserData);
}

static struct test_gpu_memory description_read(const VkMemoryAllocateInfo *info)
{
    const VkMemoryAllocateFlagsInfo *flags = chain_find(info, VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO);
    const VkMemoryPriorityAllocateInfoEXT *priority =
        chain_find(info, VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT);
    const VkMemoryDedicatedAllocateInfo *dedicated =
        chain_find(info, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO);
    const VkExportMemoryAllocateInfo *export =
        chain_find(info, VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO);
    return (struct test_gpu_memory){
        .size = info->allocationSize,
        .type = info->memoryTypeIndex,
        .flags = flags ? flags->flags : 0,
        .priority = priority ? priority->priority : 0.5f,
        .dedicated_to = dedicated ? (uint64_t)dedicated->buffer | (uint64_t)dedicated->image : 0,
        .exported = export && export->handleTypes,
    };
}

static bool allocation_is_import(const VkMemoryAllocateInfo *info)
{
    return chain_find(info, VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR) ||
           chain_find(info, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT);
}

static VkResult request_check_locked(struct gpu_device *device, const struct test_gpu_memory *request)
{
    if (request->type >= device->memory.memoryTypeCount || request->size == 0)
        return violation_locked(device, TEST_GPU_WRONG_MEMORY, "allocation of %" PRIu64 " bytes of type %u",
                                request->size, request->type);
    if (!request->dedicated_to)
        return VK_SUCCESS;
    const struct gpu_resource *resource = resource_find_locked(device, request->dedicated_to);
    if (!resource)
        return VIOLATED;
    // VUID-VkMemoryDedicatedAllocateInfo-image-02964 and -buffer-02965
    if (request->size < resource->parts[0].requirements.size)
        return violation_locked(device, TEST_GPU_WRONG_MEMORY,
                                "%" PRIu64 " bytes are dedicated to a resource of %" PRIu64, request->size,
                                resource->parts[0].requirements.size);
    return VK_SUCCESS;
}

static VkResult room_check_locked(const struct gpu_device *device, uint32_t heap, VkDeviceSize size)
{
    if (device->counters.live_allocations >= device->limits.maxMemoryAllocationCount)
        return VK_ERROR_TOO_MANY_OBJECTS;
    VkDeviceSize room = device->settings.heap_room[heap];
    if (!room)
        room = device->memory.memoryHeaps[heap].size;
    if (size > room || device->counters.heap_bytes[heap] > room - size)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    return VK_SUCCESS;
}

static uint64_t handle_choose_locked(struct gpu_device *device)
{
    uint64_t handle;
    do {
        handle = device->settings.next_handle ? device->settings.next_handle++
                                              : FIRST_HANDLE + device->handles_issued++ * HANDLE_STEP;
    } while (table_find(&device->memories, handle));
    return handle;
}

static VkResult memory_create_locked(struct gpu_device *device, const VkMemoryAllocateInfo *info,
                                     struct gpu_memory *memory)
{
    uint32_t heap = memory_heap(device, memory);
    VkResult result = call_begin_locked(device, TEST_GPU_ALLOCATE_MEMORY);
    if (result == VK_SUCCESS)
        result = room_check_locked(device, heap, info->allocationSize);
    VkMemoryAllocateInfo real = *info;
    if (chain_find(info, VK_STRUCTURE_TYPE_EXPORT_MEMORY_WIN32_HANDLE_INFO_KHR) ||
        chain_find(info, VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR) ||
        chain_find(info, VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_NV))
        real.pNext = NULL;
    if (!device->profile->keeps_driver_properties)
        real.memoryTypeIndex = 0; // a software driver's only type, which is mappable and coherent
    if (result == VK_SUCCESS)
        result = device->next.AllocateMemory(device->handle, &real, NULL, &memory->real);
    if (result != VK_SUCCESS)
        return result;

    if (memory->description.flags & NEWER_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT)
        result = mapping_fill_fresh(device, memory, 0);
    else if (device->settings.fill_garbage && !allocation_is_import(info))
        result = mapping_fill_fresh(device, memory, TEST_GPU_GARBAGE);
    if (result != VK_SUCCESS) {
        device->next.FreeMemory(device->handle, memory->real, NULL);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }

    table_insert(&device->memories, &memory->node, handle_choose_locked(device));
    struct test_gpu_counters *counters = &device->counters;
    counters->heap_bytes[heap] += info->allocationSize;
    counters->held_bytes += info->allocationSize;
    if (counters->held_bytes > counters->peak_held_bytes)
        counters->peak_held_bytes = counters->held_bytes;
    if (++counters->live_allocations > counters->peak_allocations)
        counters->peak_allocations = counters->live_allocations;
    return VK_SUCCESS;
}

VkResult VKAPI_CALL gpu_AllocateMemory(VkDevice handle, const VkMemoryAllocateInfo *info,
                                       const VkAllocationCallbacks *callbacks, VkDeviceMemory *out)
{
    struct test_gpu_memory request = description_read(info);
    call_announce(handle, TEST_GPU_ALLOCATE_MEMORY);
    struct gpu_device *device = device_lock(handle);
    if (request_check_locked(device, &request) != VK_SUCCESS)
        return device_unlock(device, VIOLATED);

    struct gpu_memory *memory = zeroed_or_abort(sizeof *memory);
    *memory = (struct gpu_memory){.description = request, .has_callbacks = callbacks, .references = 1};
    VkResult result = memory_create_locked(device, info, memory);
    VkDeviceMemoryReportCallbackDataEXT report =
        report_prepare(device, memory,
                       result == VK_SUCCESS ? VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_ALLOCATE_EXT
                                            : VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_ALLOCATION_FAILED_EXT);
    // Output parameters are undefined after a failure, so leave something that is neither null nor valid.
    *out = (VkDeviceMemory)(result == VK_SUCCESS ? memory->node.key : FIRST_HANDLE - HANDLE_STEP);
    if (result != VK_SUCCESS)
        free(memory);
    device_unlock(device, result);
    report_send(device, &report);
    return result;
}

void memory_release_locked(struct gpu_memory *memory)
{
    if (--memory->references)
        return;
    free(memory->edges.buckets);
    free(memory);
}

void memory_destroy_locked(void *context, struct table_node *node)
{
    struct gpu_device *device = context;
    struct gpu_memory *memory = (struct gpu_memory *)node;
    mapping_destroy_locked(device, memory);
    device->next.FreeMemory(device->handle, memory->real, NULL);
    device->counters.heap_bytes[memory_heap(device, memory)] -= memory->description.size;
    device->counters.held_bytes -= memory->description.size;
    device->counters.live_allocations--;
    table_remove(&device->memories, node);
    memory_release_locked(memory);
}

void VKAPI_CALL gpu_FreeMemory(VkDevice handle, VkDeviceMemory freed, const VkAllocationCallbacks *callbacks)
{
    if (!freed)
        return;
    call_announce(handle, TEST_GPU_FREE_MEMORY);
    struct gpu_device *device = device_lock(handle);
    call_begin_locked(device, TEST_GPU_FREE_MEMORY);
    struct gpu_memory *memory = memory_find_locked(device, freed);
    if (memory && memory->has_callbacks != (callbacks != NULL)) {
        violation_locked(device, TEST_GPU_WRONG_CALLBACKS, "memory is freed with other allocation callbacks");
        memory = NULL;
    }
    if (!memory) {
        device_unlock(device, VIOLATED);
        return;
    }
    VkDeviceMemoryReportCallbackDataEXT report =
        report_prepare(device, memory, VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_FREE_EXT);
    memory_destroy_locked(device, &memory->node);
    device_unlock(device, VK_SUCCESS);
    report_send(device, &report);
}

void VKAPI_CALL gpu_GetDeviceMemoryCommitment(VkDevice handle, VkDeviceMemory queried, VkDeviceSize *bytes)
{
    struct gpu_device *device = device_lock(handle);
    const struct gpu_memory *memory = memory_find_locked(device, queried);
    *bytes = memory ? memory->description.size / 2 : 0; // an answer that only the driver could give
    device_unlock(device, VK_SUCCESS);
}

uint64_t VKAPI_CALL
gpu_GetDeviceMemoryOpaqueCaptureAddress(VkDevice handle, const VkDeviceMemoryOpaqueCaptureAddressInfo *info)
{
    struct gpu_device *device = device_lock(handle);
    const struct gpu_memory *memory = memory_find_locked(device, info->memory);
    uint64_t address = memory ? (uint64_t)memory->real : 0;
    device_unlock(device, VK_SUCCESS);
    return address;
}

VkResult VKAPI_CALL gpu_GetMemoryFdKHR(VkDevice handle, const VkMemoryGetFdInfoKHR *info, int *fd)
{
    struct gpu_device *device = device_lock(handle);
    const struct gpu_memory *memory = memory_find_locked(device, info->memory);
    if (!memory)
        return device_unlock(device, VIOLATED);
    if (!memory->description.exported)
        return device_unlock(device,
                             violation_locked(device, TEST_GPU_WRONG_MEMORY, "memory is not exportable"));
    VkMemoryGetFdInfoKHR real = *info;
    real.memory = memory->real;
    return device_unlock(device, device->next.GetMemoryFdKHR(handle, &real, fd));
}

// No driver below has such handles, so the handle is only the size of the memory. An NT handle can be
// duplicated, so it is the one that stands for the process.
VkResult VKAPI_CALL gpu_GetMemoryWin32HandleNV(VkDevice handle, VkDeviceMemory exported, VkFlags type,
                                               void **out)
{
    struct gpu_device *device = device_lock(handle);
    struct gpu_memory *memory = memory_find_locked(device, exported);
    if (!memory)
        return device_unlock(device, VIOLATED);
    if (!memory->description.exported)
        return device_unlock(device,
                             violation_locked(device, TEST_GPU_WRONG_MEMORY, "memory is not exportable"));
    bool is_nt = type == VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_BIT;
    // VUID-VkMemoryGetWin32HandleInfoKHR-handleType-00663
    if (is_nt && memory->has_nt_handle)
        return device_unlock(device,
                             violation_locked(device, TEST_GPU_WRONG_MEMORY, "memory has its NT handle"));
    memory->has_nt_handle |= is_nt;
    *out = (void *)(is_nt ? UINTPTR_MAX : (uintptr_t)memory->description.size);
    return device_unlock(device, VK_SUCCESS);
}

VkResult VKAPI_CALL gpu_GetMemoryWin32HandleKHR(VkDevice handle, const VkMemoryGetWin32HandleInfoKHR *info,
                                                void **out)
{
    return gpu_GetMemoryWin32HandleNV(handle, info->memory, info->handleType, out);
}

VkResult VKAPI_CALL gpu_GetMemoryHostPointerPropertiesEXT(VkDevice handle,
                                                          VkExternalMemoryHandleTypeFlagBits type,
                                                          const void *pointer,
                                                          VkMemoryHostPointerPropertiesEXT *out)
{
    const struct gpu_device *device = device_find(handle);
    VkResult result = device->next.GetMemoryHostPointerPropertiesEXT(handle, type, pointer, out);
    if (!device->profile->keeps_driver_properties)
        out->memoryTypeBits = profile_types_with(device->profile, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    return result;
}

void VKAPI_CALL gpu_SetDeviceMemoryPriorityEXT(VkDevice handle, VkDeviceMemory changed, float priority)
{
    struct gpu_device *device = device_lock(handle);
    struct gpu_memory *memory = memory_find_locked(device, changed);
    if (memory)
        memory->description.priority = priority;
    if (memory && device->next.SetDeviceMemoryPriorityEXT)
        device->next.SetDeviceMemoryPriorityEXT(handle, memory->real, priority);
    device_unlock(device, VK_SUCCESS);
}
