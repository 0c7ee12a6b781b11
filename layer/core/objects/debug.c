// Debug names, tags and messages, which carry a memory handle as a plain integer.
#include "layer/core/core.h"

_Static_assert((int)VK_DEBUG_REPORT_OBJECT_TYPE_DEVICE_MEMORY_EXT == (int)VK_OBJECT_TYPE_DEVICE_MEMORY,
               "both extensions number memory alike");

// `name` is NULL for a tag. The name of memory is kept for the statistics. A tag cannot be read back, and on
// a shared block it would be wrong, so that of pooled memory is dropped. False if the driver must not be
// told.
static bool take_label(struct core *core, VkObjectType type, uint64_t object, const char *const *name,
                       VkResult *result)
{
    bool is_memory = type == VK_OBJECT_TYPE_DEVICE_MEMORY;
    struct range *range = is_memory && name ? handles_find(&core->handles, (VkDeviceMemory)object) : NULL;
    *result = !range || notes_set_name(&core->notes, range, *name) ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
    return *result == VK_SUCCESS && !(is_memory && handles_is_ours(&core->handles, object));
}

#define LABEL_COMMAND(command, Info, object, name)                                                           \
    VKAPI_ATTR VkResult VKAPI_CALL layer_##command(VkDevice handle, const Info *info)                        \
    {                                                                                                        \
        struct core *core = core_from(handle);                                                               \
        VkResult result = VK_SUCCESS;                                                                        \
        bool goes_on = take_label(core, (VkObjectType)info->objectType, info->object, name, &result);        \
        return goes_on ? core->device->next.command(handle, info) : result;                                  \
    }

LABEL_COMMAND(SetDebugUtilsObjectNameEXT, VkDebugUtilsObjectNameInfoEXT, objectHandle, &info->pObjectName)
LABEL_COMMAND(SetDebugUtilsObjectTagEXT, VkDebugUtilsObjectTagInfoEXT, objectHandle, NULL)
LABEL_COMMAND(DebugMarkerSetObjectNameEXT, VkDebugMarkerObjectNameInfoEXT, object, &info->pObjectName)
LABEL_COMMAND(DebugMarkerSetObjectTagEXT, VkDebugMarkerObjectTagInfoEXT, object, NULL)

static uint64_t block_handle_locked(const struct physical_device *physical, uint64_t object)
{
    for (const struct device *sibling = physical->gpu->devices; sibling; sibling = sibling->sibling) {
        const struct core *core = core_from(sibling->handle);
        struct range *range = handles_resolve(&core->handles, (VkDeviceMemory)object);
        if (!range || sibling->physical != physical)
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
        lock_acquire(&physical->gpu->devices_lock);
        block = block_handle_locked(physical, object);
        lock_release(&physical->gpu->devices_lock);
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
