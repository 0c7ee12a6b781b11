// Debug names, tags and messages, which carry a memory handle as a plain integer.
#include "layer/device.h"
#include "layer/memory/backing.h"
#include "layer/memory/marks.h"

// Keeps the name for statistics. Sets `*forward` if the driver knows the handle too.
static VkResult name_memory(struct device *device, uint64_t object, const char *name, bool *forward)
{
    struct range *range = handles_find(&device->handles, (VkDeviceMemory)object);
    *forward = !handles_is_ours(&device->handles, object);
    return !range || notes_set_name(device, range, name) ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetDebugUtilsObjectNameEXT(VkDevice handle,
                                                                const VkDebugUtilsObjectNameInfoEXT *info)
{
    struct device *device = device_from(handle);
    bool forward = true;
    VkResult result = VK_SUCCESS;
    if (info->objectType == VK_OBJECT_TYPE_DEVICE_MEMORY)
        result = name_memory(device, info->objectHandle, info->pObjectName, &forward);
    return result == VK_SUCCESS && forward ? device->next.SetDebugUtilsObjectNameEXT(handle, info) : result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_DebugMarkerSetObjectNameEXT(VkDevice handle,
                                                                 const VkDebugMarkerObjectNameInfoEXT *info)
{
    struct device *device = device_from(handle);
    bool forward = true;
    VkResult result = VK_SUCCESS;
    if (info->objectType == VK_DEBUG_REPORT_OBJECT_TYPE_DEVICE_MEMORY_EXT)
        result = name_memory(device, info->object, info->pObjectName, &forward);
    return result == VK_SUCCESS && forward ? device->next.DebugMarkerSetObjectNameEXT(handle, info) : result;
}

// A tag cannot be read back, and on a shared block it would be wrong, so it is dropped.
VKAPI_ATTR VkResult VKAPI_CALL layer_SetDebugUtilsObjectTagEXT(VkDevice handle,
                                                               const VkDebugUtilsObjectTagInfoEXT *info)
{
    const struct device *device = device_from(handle);
    if (info->objectType == VK_OBJECT_TYPE_DEVICE_MEMORY &&
        handles_is_ours(&device->handles, info->objectHandle))
        return VK_SUCCESS;
    return device->next.SetDebugUtilsObjectTagEXT(handle, info);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_DebugMarkerSetObjectTagEXT(VkDevice handle,
                                                                const VkDebugMarkerObjectTagInfoEXT *info)
{
    const struct device *device = device_from(handle);
    if (info->objectType == VK_DEBUG_REPORT_OBJECT_TYPE_DEVICE_MEMORY_EXT &&
        handles_is_ours(&device->handles, info->object))
        return VK_SUCCESS;
    return device->next.DebugMarkerSetObjectTagEXT(handle, info);
}

static uint64_t block_handle_locked(const struct physical_device *physical, uint64_t object)
{
    for (struct device *device = physical->devices; device; device = device->sibling) {
        struct range *range = handles_resolve(&device->handles, (VkDeviceMemory)object);
        if (!range)
            continue;
        if (RELAXED_LOAD(range->state) != RANGE_LIVE)
            return 0;
        struct lane *lane = lane_lock_for(range);
        uint64_t block =
            range_is_live(range) ? (uint64_t)backing_of(range)->memory : 0; // unless just evicted
        lock_release(&lane->lock);
        return block;
    }
    return object;
}

// A message names no device, so each of the instance's is asked. It ends up being about the block.
static uint64_t block_handle(struct instance *instance, uint64_t object)
{
    lock_acquire(&instance->lock);
    struct physical_device *physical = instance->physical_devices;
    lock_release(&instance->lock);
    uint64_t block = object;
    for (; physical && block == object; physical = physical->next) {
        lock_acquire(&physical->devices_lock);
        block = block_handle_locked(physical, object);
        lock_release(&physical->devices_lock);
    }
    return block;
}

VKAPI_ATTR void VKAPI_CALL layer_SubmitDebugUtilsMessageEXT(VkInstance handle,
                                                            VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                                            VkDebugUtilsMessageTypeFlagsEXT types,
                                                            const VkDebugUtilsMessengerCallbackDataEXT *data)
{
    struct instance *instance = instance_from(handle);
    struct scratch scratch;
    VkDebugUtilsMessengerCallbackDataEXT copy = *data;
    VkDebugUtilsObjectNameInfoEXT *objects =
        scratch_allocate(&scratch, &instance->host, (uint64_t)data->objectCount * sizeof *objects);
    // The command cannot fail, so without memory the message goes without its objects.
    copy.objectCount = objects ? data->objectCount : 0;
    copy.pObjects = objects;
    for (uint32_t i = 0; i < copy.objectCount; i++) {
        objects[i] = data->pObjects[i];
        if (objects[i].objectType == VK_OBJECT_TYPE_DEVICE_MEMORY)
            objects[i].objectHandle = block_handle(instance, objects[i].objectHandle);
    }
    instance->next.SubmitDebugUtilsMessageEXT(handle, severity, types, &copy);
    scratch_release(&scratch, &instance->host);
}

VKAPI_ATTR void VKAPI_CALL layer_DebugReportMessageEXT(VkInstance handle, VkDebugReportFlagsEXT flags,
                                                       VkDebugReportObjectTypeEXT type, uint64_t object,
                                                       size_t location, int32_t code, const char *prefix,
                                                       const char *message)
{
    struct instance *instance = instance_from(handle);
    if (type == VK_DEBUG_REPORT_OBJECT_TYPE_DEVICE_MEMORY_EXT)
        object = block_handle(instance, object);
    instance->next.DebugReportMessageEXT(handle, flags, type, object, location, code, prefix, message);
}
