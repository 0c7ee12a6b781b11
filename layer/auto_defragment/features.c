#include "layer/auto_defragment/features.h"

#include "layer/auto_defragment/chain_sizes.h"
#include "layer/base/chain.h"
#include "layer/device.h"

#define TIMELINES VK_KHR_TIMELINE_SEMAPHORE_EXTENSION_NAME
#define PROPERTIES_2 VK_KHR_GET_PHYSICAL_DEVICE_PROPERTIES_2_EXTENSION_NAME

void features_explain(const struct device *device, const char *obstacle)
{
    if (!atomic_exchange(&device->physical->auto_defragment_explained, true))
        log_message(
            LOG_WARNING,
            "%s: auto_defragment can move memory that has nothing bound to it, but no buffers, because %s",
            device->physical->properties.deviceName, obstacle);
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
    if (!instance->config.auto_defragment || instance->api_version >= VK_API_VERSION_1_1 ||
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

static size_t room_for(const VkBaseInStructure *link)
{
    return (size_t)align_up(chain_size_of(link->sType), _Alignof(max_align_t));
}

// The room for a copy of the chain as far as its last structure that must change. False if there can be none.
static bool measure_copy(const void *chain, bool aliasing, size_t *room)
{
    size_t so_far = 0;
    bool all_known = true;
    for (const VkBaseInStructure *link = chain; link; link = link->pNext) {
        so_far += room_for(link);
        all_known &= room_for(link) > 0;
        if (!needs_change(switches_of((void *)link), aliasing))
            continue;
        if (!all_known)
            return false;
        *room = so_far;
    }
    return true;
}

static void copy_and_change(const void *chain, bool aliasing, char *copy, size_t room)
{
    for (const VkBaseInStructure *link = chain; room > 0; link = link->pNext) {
        VkBaseOutStructure *changed = memcpy(copy, link, chain_size_of(link->sType));
        copy += room_for(link);
        room -= room_for(link);
        if (room > 0)
            changed->pNext = (void *)copy;
        struct switches switches = switches_of(changed);
        if (switches.binding) {
            *switches.binding = VK_TRUE;
            *switches.aliasing |= aliasing;
        }
        if (switches.timelines)
            *switches.timelines = VK_TRUE;
    }
}

static VkResult enable_features(struct device *device, VkDeviceCreateInfo *info,
                                struct feature_storage *storage, size_t room)
{
    bool aliasing = device->auto_defragment.aliasing;
    if (room > 0) {
        storage->chain = host_allocate(&device->host, room);
        if (!storage->chain)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        copy_and_change(info->pNext, aliasing, storage->chain, room);
        info->pNext = storage->chain;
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
    if (!device->auto_defragment.hides_timelines)
        return VK_SUCCESS;
    storage->extensions =
        add_name(&device->host, &info->ppEnabledExtensionNames, &info->enabledExtensionCount, TIMELINES);
    return storage->extensions ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VkResult features_amend(struct device *device, VkDeviceCreateInfo *info, struct feature_storage *storage)
{
    struct auto_defragment *state = &device->auto_defragment;
    const struct physical_device *physical = device->physical;
    state->enabled = device->config->auto_defragment && device->capabilities.pools &&
                     device->capabilities.one_physical_device;
    if (!state->enabled) {
        queues_plan(device, info, false);
        return VK_SUCCESS;
    }
    VkPhysicalDeviceFeatures supported;
    physical->instance->next.GetPhysicalDeviceFeatures(physical->handle, &supported);
    bool has_timelines =
        usable_api_version(physical->instance, &physical->properties) >= VK_API_VERSION_1_2 ||
        names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount, TIMELINES);
    bool can_add_timelines = false;
    VkResult result = has_timelines ? VK_SUCCESS
                                    : physical_device_find_extension(physical, &device->host, TIMELINES,
                                                                     &can_add_timelines);
    if (result != VK_SUCCESS)
        return result;

    size_t room = 0;
    const char *obstacle = NULL;
    if (!supported.sparseBinding)
        obstacle = "the device lacks sparse binding";
    else if (!has_timelines && !can_add_timelines)
        obstacle = "the device lacks timeline semaphores";
    else if (!measure_copy(info->pNext, supported.sparseResidencyAliased, &room))
        obstacle = "the program lists its features behind a structure that the layer cannot copy";
    queues_plan(device, info, !obstacle);
    if (!obstacle && !device->queues.plan.binds_sparse)
        obstacle = "the device has no queue to spare for sparse binds";
    if (obstacle) {
        features_explain(device, obstacle);
        return VK_SUCCESS;
    }
    state->aliasing = supported.sparseResidencyAliased;
    state->hides_timelines = can_add_timelines;
    return enable_features(device, info, storage, room);
}

void features_release(const struct device *device, const struct feature_storage *storage)
{
    host_release(&device->host, storage->chain);
    host_release(&device->host, storage->extensions);
}

bool features_hide_command(const struct device *device, const char *name)
{
    static const char *const names[] = {"vkGetSemaphoreCounterValueKHR", "vkSignalSemaphoreKHR",
                                        "vkWaitSemaphoresKHR"};
    return device->auto_defragment.hides_timelines &&
           names_include(names, sizeof names / sizeof *names, name);
}
