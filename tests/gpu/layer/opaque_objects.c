// Video sessions and NVIDIA acceleration structures, which no software driver has. They do no work: they only
// ask for memory and check how it is bound.
#include "tests/gpu/layer/state.h"

// Smaller than their alignment and odd in size, like the hardest buffers. RADV gives a session's
// parts an alignment of 0.
static const VkMemoryRequirements session_parts[] = {{1000, 4096, 0}, {20000, 0, 0}};
static const VkMemoryRequirements structure_part = {200, 1024, 0};

#define SESSION_PART_COUNT ((uint32_t)(sizeof session_parts / sizeof *session_parts))

static uint64_t object_create(VkDevice handle, const VkMemoryRequirements *parts, uint32_t part_count,
                              const VkAllocationCallbacks *callbacks)
{
    struct gpu_device *device = device_lock(handle);
    struct gpu_resource *resource = resource_create(part_count, callbacks);
    resource->linear = true;
    for (uint32_t i = 0; i < part_count; i++) {
        resource->parts[i].requirements = parts[i];
        resource->parts[i].requirements.memoryTypeBits =
            device->profile->keeps_driver_properties ? 1 : profile_types_with(device->profile, 0);
    }
    table_insert(&device->resources, &resource->node, (uintptr_t)resource);
    device_unlock(device, VK_SUCCESS);
    return (uintptr_t)resource;
}

static void part_report(VkDevice handle, uint64_t object, uint32_t part, VkMemoryRequirements *out)
{
    struct gpu_device *device = device_lock(handle);
    const struct gpu_resource *resource = resource_find_locked(device, object);
    if (resource)
        *out = resource->parts[part].requirements;
    device_unlock(device, VK_SUCCESS);
}

VkResult VKAPI_CALL gpu_CreateVideoSessionKHR(VkDevice handle, const VkVideoSessionCreateInfoKHR *info,
                                              const VkAllocationCallbacks *callbacks, VkVideoSessionKHR *out)
{
    (void)info;
    *out = (VkVideoSessionKHR)object_create(handle, session_parts, SESSION_PART_COUNT, callbacks);
    return VK_SUCCESS;
}

void VKAPI_CALL gpu_DestroyVideoSessionKHR(VkDevice handle, VkVideoSessionKHR session,
                                           const VkAllocationCallbacks *callbacks)
{
    resource_destroy(handle, (uint64_t)session, callbacks);
}

VkResult VKAPI_CALL gpu_GetVideoSessionMemoryRequirementsKHR(VkDevice handle, VkVideoSessionKHR session,
                                                             uint32_t *count,
                                                             VkVideoSessionMemoryRequirementsKHR *out)
{
    if (!out || *count > SESSION_PART_COUNT)
        *count = SESSION_PART_COUNT;
    for (uint32_t i = 0; out && i < *count; i++) {
        out[i].memoryBindIndex = i;
        part_report(handle, (uint64_t)session, i, &out[i].memoryRequirements);
    }
    return *count < SESSION_PART_COUNT ? VK_INCOMPLETE : VK_SUCCESS;
}

VkResult VKAPI_CALL gpu_BindVideoSessionMemoryKHR(VkDevice handle, VkVideoSessionKHR session, uint32_t count,
                                                  const VkBindVideoSessionMemoryInfoKHR *infos)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++) {
        VkBindVideoSessionMemoryInfoKHR bind = infos[i];
        struct gpu_device *device = device_lock(handle);
        // VUID-vkBindVideoSessionMemoryKHR-pBindSessionMemoryInfos-07200
        if (bind.memoryBindIndex < SESSION_PART_COUNT &&
            bind.memorySize != session_parts[bind.memoryBindIndex].size)
            result = violation_locked(device, TEST_GPU_OUT_OF_BOUNDS,
                                      "a video session is bound with another size than it asked for");
        if (device_unlock(device, result) == VK_SUCCESS)
            result =
                bind_part(device, (uint64_t)session, bind.memoryBindIndex, &bind.memory, bind.memoryOffset);
    }
    return result;
}

VkResult VKAPI_CALL gpu_CreateAccelerationStructureNV(VkDevice handle,
                                                      const VkAccelerationStructureCreateInfoNV *info,
                                                      const VkAllocationCallbacks *callbacks,
                                                      VkAccelerationStructureNV *out)
{
    (void)info;
    *out = (VkAccelerationStructureNV)object_create(handle, &structure_part, 1, callbacks);
    return VK_SUCCESS;
}

void VKAPI_CALL gpu_DestroyAccelerationStructureNV(VkDevice handle, VkAccelerationStructureNV structure,
                                                   const VkAllocationCallbacks *callbacks)
{
    resource_destroy(handle, (uint64_t)structure, callbacks);
}

void VKAPI_CALL gpu_GetAccelerationStructureMemoryRequirementsNV(
    VkDevice handle, const VkAccelerationStructureMemoryRequirementsInfoNV *info, VkMemoryRequirements2 *out)
{
    part_report(handle, (uint64_t)info->accelerationStructure, 0, &out->memoryRequirements);
}

VkResult VKAPI_CALL gpu_BindAccelerationStructureMemoryNV(
    VkDevice handle, uint32_t count, const VkBindAccelerationStructureMemoryInfoNV *infos)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++) {
        VkDeviceMemory memory = infos[i].memory;
        result = bind_part(device_find(handle), (uint64_t)infos[i].accelerationStructure, 0, &memory,
                           infos[i].memoryOffset);
    }
    return result;
}
