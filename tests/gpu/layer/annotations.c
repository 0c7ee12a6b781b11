// Names, tags and private data: the commands that carry a memory handle as a plain integer.
#include <stdio.h>

#include "tests/gpu/layer/state.h"

// Keeps the name, or counts a tag if `name` is NULL. The driver has no use for either.
static VkResult memory_annotate(VkDevice handle, uint64_t object, const char *name)
{
    struct gpu_device *device = device_lock(handle);
    struct gpu_memory *memory = memory_find_locked(device, (VkDeviceMemory)object);
    if (memory && name)
        snprintf(memory->description.name, sizeof memory->description.name, "%s", name);
    else if (memory)
        memory->description.tags++;
    return device_unlock(device, memory ? VK_SUCCESS : VIOLATED);
}

VkResult VKAPI_CALL gpu_SetDebugUtilsObjectNameEXT(VkDevice handle, const VkDebugUtilsObjectNameInfoEXT *info)
{
    if (info->objectType == VK_OBJECT_TYPE_DEVICE_MEMORY)
        return memory_annotate(handle, info->objectHandle, info->pObjectName ? info->pObjectName : "");
    PFN_vkSetDebugUtilsObjectNameEXT next = device_find(handle)->next.SetDebugUtilsObjectNameEXT;
    return next ? next(handle, info) : VK_SUCCESS;
}

VkResult VKAPI_CALL gpu_SetDebugUtilsObjectTagEXT(VkDevice handle, const VkDebugUtilsObjectTagInfoEXT *info)
{
    bool is_memory = info->objectType == VK_OBJECT_TYPE_DEVICE_MEMORY;
    return is_memory ? memory_annotate(handle, info->objectHandle, NULL) : VK_SUCCESS;
}

VkResult VKAPI_CALL gpu_DebugMarkerSetObjectNameEXT(VkDevice handle,
                                                    const VkDebugMarkerObjectNameInfoEXT *info)
{
    bool is_memory = info->objectType == VK_DEBUG_REPORT_OBJECT_TYPE_DEVICE_MEMORY_EXT;
    return is_memory ? memory_annotate(handle, info->object, info->pObjectName) : VK_SUCCESS;
}

VkResult VKAPI_CALL gpu_DebugMarkerSetObjectTagEXT(VkDevice handle, const VkDebugMarkerObjectTagInfoEXT *info)
{
    bool is_memory = info->objectType == VK_DEBUG_REPORT_OBJECT_TYPE_DEVICE_MEMORY_EXT;
    return is_memory ? memory_annotate(handle, info->object, NULL) : VK_SUCCESS;
}

// The driver's handle for an object, or 0 after a violation.
static uint64_t object_translate(VkDevice handle, VkObjectType type, uint64_t object)
{
    if (type != VK_OBJECT_TYPE_DEVICE_MEMORY)
        return object;
    struct gpu_device *device = device_lock(handle);
    const struct gpu_memory *memory = memory_find_locked(device, (VkDeviceMemory)object);
    uint64_t real = memory ? (uint64_t)memory->real : 0;
    device_unlock(device, VK_SUCCESS);
    return real;
}

VkResult VKAPI_CALL gpu_SetPrivateData(VkDevice handle, VkObjectType type, uint64_t object,
                                       VkPrivateDataSlot slot, uint64_t data)
{
    uint64_t real = object_translate(handle, type, object);
    return real ? device_find(handle)->next.SetPrivateData(handle, type, real, slot, data) : VIOLATED;
}

void VKAPI_CALL gpu_GetPrivateData(VkDevice handle, VkObjectType type, uint64_t object,
                                   VkPrivateDataSlot slot, uint64_t *data)
{
    uint64_t real = object_translate(handle, type, object);
    if (real)
        device_find(handle)->next.GetPrivateData(handle, type, real, slot, data);
}
