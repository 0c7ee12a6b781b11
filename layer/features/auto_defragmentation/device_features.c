#include "layer/features/auto_defragmentation/device_features.h"

#include "layer/base/chain.h"

#define TIMELINES VK_KHR_TIMELINE_SEMAPHORE_EXTENSION_NAME
#define PROPERTIES_2 VK_KHR_GET_PHYSICAL_DEVICE_PROPERTIES_2_EXTENSION_NAME

void features_explain(const struct auto_defragmentation *state, const char *obstacle)
{
    if (!atomic_exchange(&state->device->physical->warned_of_sparse, true))
        log_message(
            LOG_WARNING,
            "%s: auto_defragment can move memory that has nothing bound to it, but no buffers, because %s",
            state->device->physical->properties.deviceName, obstacle);
}

// NULL if the host is out of memory.
static const char **add_name(const struct host_memory *host, const char *const **names, uint32_t *count,
                             const char *name)
{
    const char **more = host_allocate_array(host, *count + 1, sizeof *more);
    if (!more)
        return NULL;
    for (uint32_t i = 0; i < *count; i++)
        more[i] = (*names)[i];
    more[(*count)++] = name;
    *names = more;
    return more;
}

VkResult features_amend_instance(const struct instance *instance, VkInstanceCreateInfo *info,
                                 const char ***storage)
{
    // A section for a GPU may yet turn it on.
    bool may_defragment = instance->config.auto_defragment || instance->config.depends_on_gpu;
    if (!may_defragment || instance->api_version >= VK_API_VERSION_1_1 ||
        names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount, PROPERTIES_2))
        return VK_SUCCESS;
    *storage =
        add_name(&instance->host, &info->ppEnabledExtensionNames, &info->enabledExtensionCount, PROPERTIES_2);
    return *storage ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

// The members of a structure in the chain that the layer needs set. NULL where there is none.
struct switches {
    VkBool32 *binding, *aliasing, *timelines;
};

static struct switches switches_of(void *structure)
{
    VkPhysicalDeviceFeatures2 *core = structure;
    VkPhysicalDeviceVulkan12Features *vulkan12 = structure;
    VkPhysicalDeviceTimelineSemaphoreFeatures *timelines = structure;
    switch (((const VkBaseInStructure *)structure)->sType) {
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2:
        return (struct switches){&core->features.sparseBinding, &core->features.sparseResidencyAliased, NULL};
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES:
        return (struct switches){.timelines = &vulkan12->timelineSemaphore};
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES:
        return (struct switches){.timelines = &timelines->timelineSemaphore};
    default:
        return (struct switches){0};
    }
}

static bool needs_change(struct switches switches, bool aliasing)
{
    return (switches.binding && (!*switches.binding || (aliasing && !*switches.aliasing))) ||
           (switches.timelines && !*switches.timelines);
}

// What follows the last structure that must change. It is the chain itself if none must.
static const void *end_of_changes(const void *chain, bool aliasing)
{
    const void *end = chain;
    for (const VkBaseInStructure *link = chain; link; link = link->pNext)
        if (needs_change(switches_of((void *)link), aliasing))
            end = link->pNext;
    return end;
}

static VkResult enable_features(struct auto_defragmentation *state, VkDeviceCreateInfo *info,
                                struct feature_storage *storage)
{
    bool aliasing = state->aliasing;
    const void *end = end_of_changes(info->pNext, aliasing);
    if (!chain_copy(&storage->chain, &state->device->host, &info->pNext, end, end))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (VkBaseOutStructure *link = (void *)info->pNext; link != end; link = link->pNext) {
        struct switches switches = switches_of(link);
        if (switches.binding) {
            *switches.binding = VK_TRUE;
            *switches.aliasing |= aliasing;
        }
        if (switches.timelines)
            *switches.timelines = VK_TRUE;
    }
    if (!chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2)) {
        if (info->pEnabledFeatures)
            storage->core = *info->pEnabledFeatures;
        storage->core.sparseBinding = VK_TRUE;
        storage->core.sparseResidencyAliased |= aliasing;
        info->pEnabledFeatures = &storage->core;
    }
    if (!chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES) &&
        !chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES)) {
        storage->timelines = (VkPhysicalDeviceTimelineSemaphoreFeatures){
            VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, (void *)info->pNext, VK_TRUE};
        info->pNext = &storage->timelines;
    }
    if (!state->hides_timelines)
        return VK_SUCCESS;
    storage->extensions = add_name(&state->device->host, &info->ppEnabledExtensionNames,
                                   &info->enabledExtensionCount, TIMELINES);
    return storage->extensions ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VkResult features_amend(struct auto_defragmentation *state, VkDeviceCreateInfo *info,
                        struct feature_storage *storage)
{
    const struct physical_device *physical = state->device->physical;

    VkPhysicalDeviceFeatures supported;
    physical->instance->next.GetPhysicalDeviceFeatures(physical->handle, &supported);
    bool has_timelines =
        usable_api_version(physical->instance, &physical->properties) >= VK_API_VERSION_1_2 ||
        names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount, TIMELINES);
    bool can_add_timelines = false;
    VkResult result = has_timelines ? VK_SUCCESS
                                    : physical_device_find_extension(physical, &state->device->host,
                                                                     TIMELINES, &can_add_timelines);
    if (result != VK_SUCCESS)
        return result;

    const char *obstacle = NULL;
    if (!supported.sparseBinding)
        obstacle = "the device lacks sparse binding";
    else if (!has_timelines && !can_add_timelines)
        obstacle = "the device lacks timeline semaphores";
    else if (!chain_can_copy(info->pNext, end_of_changes(info->pNext, supported.sparseResidencyAliased)))
        obstacle = "the program lists its features behind a structure that the layer cannot copy";
    state->queues->plan = queue_plan_make(physical, info, !obstacle);
    if (!obstacle && state->queues->plan.binder.access == ACCESS_NONE)
        obstacle = "the device has no queue to spare for sparse binds";
    if (obstacle) {
        features_explain(state, obstacle);
        return VK_SUCCESS;
    }
    state->aliasing = supported.sparseResidencyAliased;
    state->hides_timelines = can_add_timelines;
    return enable_features(state, info, storage);
}

bool features_hide_command(const struct auto_defragmentation *state, const char *name)
{
    static const char *const names[] = {"vkGetSemaphoreCounterValueKHR", "vkSignalSemaphoreKHR",
                                        "vkWaitSemaphoresKHR"};
    return state->hides_timelines && names_include(names, sizeof names / sizeof *names, name);
}
