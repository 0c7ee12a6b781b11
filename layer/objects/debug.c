// Debug names, tags and messages, which carry a memory handle as a plain integer.
#include "layer/device.h"
#include "layer/memory/backing.h"
#include "layer/memory/marks.h"

_Static_assert((int)VK_DEBUG_REPORT_OBJECT_TYPE_DEVICE_MEMORY_EXT == (int)VK_OBJECT_TYPE_DEVICE_MEMORY &&
                   (int)VK_DEBUG_REPORT_OBJECT_TYPE_QUEUE_EXT == (int)VK_OBJECT_TYPE_QUEUE,
               "both extensions number these objects alike");

// What is being named or tagged.
struct subject {
    bool reaches_driver;
    struct queue *queue; // locked, if the layer uses it too
};

// `name` is NULL for a tag. The name of memory is kept for the statistics. A tag cannot be read back, and on
// a shared block it would be wrong, so that of pooled memory is dropped.
static VkResult subject_take(struct device *device, VkObjectType type, uint64_t object,
                             const char *const *name, struct subject *subject)
{
    bool is_memory = type == VK_OBJECT_TYPE_DEVICE_MEMORY;
    struct range *range = is_memory && name ? handles_find(&device->handles, (VkDeviceMemory)object) : NULL;
    *subject = (struct subject){0};
    if (range && !notes_set_name(device, range, *name))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    subject->reaches_driver = !is_memory || !handles_is_ours(&device->handles, object);
    if (type == VK_OBJECT_TYPE_QUEUE)
        subject->queue = queue_lock(device, (VkQueue)(uintptr_t)object);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetDebugUtilsObjectNameEXT(VkDevice handle,
                                                                const VkDebugUtilsObjectNameInfoEXT *info)
{
    struct device *device = device_from(handle);
    struct subject subject;
    VkResult result =
        subject_take(device, info->objectType, info->objectHandle, &info->pObjectName, &subject);
    if (subject.reaches_driver)
        result = device->next.SetDebugUtilsObjectNameEXT(handle, info);
    queue_unlock(subject.queue);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_DebugMarkerSetObjectNameEXT(VkDevice handle,
                                                                 const VkDebugMarkerObjectNameInfoEXT *info)
{
    struct device *device = device_from(handle);
    struct subject subject;
    VkResult result =
        subject_take(device, (VkObjectType)info->objectType, info->object, &info->pObjectName, &subject);
    if (subject.reaches_driver)
        result = device->next.DebugMarkerSetObjectNameEXT(handle, info);
    queue_unlock(subject.queue);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetDebugUtilsObjectTagEXT(VkDevice handle,
                                                               const VkDebugUtilsObjectTagInfoEXT *info)
{
    struct device *device = device_from(handle);
    struct subject subject;
    VkResult result = subject_take(device, info->objectType, info->objectHandle, NULL, &subject);
    if (subject.reaches_driver)
        result = device->next.SetDebugUtilsObjectTagEXT(handle, info);
    queue_unlock(subject.queue);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_DebugMarkerSetObjectTagEXT(VkDevice handle,
                                                                const VkDebugMarkerObjectTagInfoEXT *info)
{
    struct device *device = device_from(handle);
    struct subject subject;
    VkResult result = subject_take(device, (VkObjectType)info->objectType, info->object, NULL, &subject);
    if (subject.reaches_driver)
        result = device->next.DebugMarkerSetObjectTagEXT(handle, info);
    queue_unlock(subject.queue);
    return result;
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
