// Binds of video sessions and acceleration structures.
#include "layer/core/bind/fit.h"
#include "layer/core/bind/requirements.h"

static VkResult translate_video_bind(struct core *core, const VkMemoryRequirements *driver,
                                     VkBindVideoSessionMemoryInfoKHR *info)
{
    struct range *range = handles_unwrap(&core->handles, &info->memory);
    struct needs needs = needs_of_video_session(driver);
    return range ? fit_resource(core, range, &needs, &info->memory, &info->memoryOffset) : VK_SUCCESS;
}

static VkResult translate_video_binds(struct core *core, VkVideoSessionKHR session, uint32_t count,
                                      VkBindVideoSessionMemoryInfoKHR *infos)
{
    uint32_t part_count = 0;
    VkResult result = core->device->next.GetVideoSessionMemoryRequirementsKHR(core->device->handle, session,
                                                                              &part_count, NULL);
    if (result != VK_SUCCESS)
        return result;
    struct scratch scratch;
    VkVideoSessionMemoryRequirementsKHR *parts =
        scratch_allocate(&scratch, core->host, (uint64_t)part_count * sizeof *parts);
    if (!parts)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < part_count; i++)
        parts[i] = (VkVideoSessionMemoryRequirementsKHR){
            .sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_MEMORY_REQUIREMENTS_KHR};
    result = core->device->next.GetVideoSessionMemoryRequirementsKHR(core->device->handle, session,
                                                                     &part_count, parts);

    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++) {
        uint32_t part = 0;
        while (part < part_count && parts[part].memoryBindIndex != infos[i].memoryBindIndex)
            part++;
        if (part < part_count) {
            result = translate_video_bind(core, &parts[part].memoryRequirements, &infos[i]);
        } else {
            log_message(LOG_ERROR, "vkBindVideoSessionMemoryKHR: the session has no memoryBindIndex %u",
                        infos[i].memoryBindIndex);
            result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
        }
    }
    scratch_release(&scratch, core->host);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BindVideoSessionMemoryKHR(VkDevice handle, VkVideoSessionKHR session,
                                                               uint32_t count,
                                                               const VkBindVideoSessionMemoryInfoKHR *infos)
{
    struct core *core = core_from(handle);
    struct scratch scratch;
    VkBindVideoSessionMemoryInfoKHR *copies =
        scratch_allocate(&scratch, core->host, (uint64_t)count * sizeof *copies);
    if (!copies)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < count; i++)
        copies[i] = infos[i];
    VkResult result = translate_video_binds(core, session, count, copies);
    if (result == VK_SUCCESS) {
        gate_set gates = GATES_OF(copies, count);
        gates_enter(&core->gates, gates);
        result = core->device->next.BindVideoSessionMemoryKHR(handle, session, count, copies);
        gates_leave(&core->gates, gates);
    }
    scratch_release(&scratch, core->host);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BindAccelerationStructureMemoryNV(
    VkDevice handle, uint32_t count, const VkBindAccelerationStructureMemoryInfoNV *infos)
{
    struct core *core = core_from(handle);
    struct scratch scratch;
    VkBindAccelerationStructureMemoryInfoNV *copies =
        scratch_allocate(&scratch, core->host, (uint64_t)count * sizeof *copies);
    VkResult result = copies ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++) {
        copies[i] = infos[i];
        struct range *range = handles_unwrap(&core->handles, &copies[i].memory);
        if (range) {
            struct needs needs = needs_of_acceleration_structure(core, copies[i].accelerationStructure);
            result = fit_resource(core, range, &needs, &copies[i].memory, &copies[i].memoryOffset);
        }
    }
    if (result == VK_SUCCESS) {
        gate_set gates = GATES_OF(copies, count);
        gates_enter(&core->gates, gates);
        result = core->device->next.BindAccelerationStructureMemoryNV(handle, count, copies);
        gates_leave(&core->gates, gates);
    }
    scratch_release(&scratch, core->host);
    return result;
}
