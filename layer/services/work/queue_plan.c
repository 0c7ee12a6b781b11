#include "layer/services/work/queue_plan.h"

#include <string.h>

struct families {
    uint32_t count;
    VkQueueFamilyProperties properties[QUEUE_PLAN_MAX_FAMILIES];
};

static struct families read_families(const struct physical_device *physical)
{
    struct families families = {.count = QUEUE_PLAN_MAX_FAMILIES};
    physical->instance->next.GetPhysicalDeviceQueueFamilyProperties(physical->handle, &families.count,
                                                                    families.properties);
    return families;
}

VkQueueFlags queue_family_flags(const struct physical_device *physical, uint32_t family)
{
    struct families families = read_families(physical);
    return family < families.count ? families.properties[family].queueFlags : 0;
}

// Before Vulkan 1.1 a family that only transfers cannot fill.
static bool suits(const struct families *families, uint32_t family, bool sparse)
{
    VkQueueFlags flags = family < families->count ? families->properties[family].queueFlags : 0;
    return flags & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT) &&
           (!sparse || flags & VK_QUEUE_SPARSE_BINDING_BIT);
}

static bool take_spare(const struct families *families, const VkDeviceCreateInfo *info, uint32_t family,
                       struct queue_plan *plan)
{
    uint32_t taken = 0;
    uint32_t without_flags = 0;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        const VkDeviceQueueCreateInfo *queues = &info->pQueueCreateInfos[i];
        if (queues->queueFamilyIndex != family)
            continue;
        taken += queues->queueCount;
        without_flags += queues->flags ? 0 : queues->queueCount;
        // A second entry for the family would have to repeat the global priority.
        if (queues->flags && queues->pNext)
            return false;
    }
    if (!suits(families, family, plan->binds_sparse) || taken >= families->properties[family].queueCount)
        return false;
    plan->access = ACCESS_OWN;
    plan->family = family;
    plan->index = without_flags;
    return true;
}

static struct queue_plan choose(const struct families *families, const VkDeviceCreateInfo *info, bool sparse)
{
    struct queue_plan plan = {.binds_sparse = sparse};
    // The program's own families come first: they own its exclusive resources.
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++)
        if (take_spare(families, info, info->pQueueCreateInfos[i].queueFamilyIndex, &plan))
            return plan;
    for (uint32_t family = 0; family < families->count; family++)
        if (take_spare(families, info, family, &plan))
            return plan;

    // The last queue tends to be the least busy.
    bool only = info->queueCreateInfoCount == 1 && info->pQueueCreateInfos[0].queueCount == 1;
    for (uint32_t i = 0; i < info->queueCreateInfoCount && (only || !sparse); i++) {
        const VkDeviceQueueCreateInfo *queues = &info->pQueueCreateInfos[i];
        if (suits(families, queues->queueFamilyIndex, sparse))
            plan =
                (struct queue_plan){only ? ACCESS_ONLY_QUEUE : ACCESS_ONE_OF_MANY, queues->queueFamilyIndex,
                                    queues->queueCount - 1, queues->flags, sparse};
    }
    return plan;
}

struct queue_plan queue_plan_make(const struct physical_device *physical, const VkDeviceCreateInfo *info,
                                  bool wants_sparse)
{
    struct families families = read_families(physical);
    struct queue_plan plan = choose(&families, info, wants_sparse);
    return plan.access == ACCESS_NONE ? choose(&families, info, false) : plan;
}

VkResult queue_plan_amend(const struct queue_plan *plan, const struct host_memory *host,
                          VkDeviceCreateInfo *info, void **storage)
{
    if (plan->access != ACCESS_OWN)
        return VK_SUCCESS;
    uint32_t count = info->queueCreateInfoCount;
    VkDeviceQueueCreateInfo *entries =
        host_allocate(host, (count + 1) * sizeof *entries + (plan->index + 1) * sizeof(float));
    if (!entries)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    float *priorities = (float *)(entries + count + 1);
    VkDeviceQueueCreateInfo *ours = &entries[count];
    *ours = (VkDeviceQueueCreateInfo){.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                      .queueFamilyIndex = plan->family};
    for (uint32_t i = 0; i < count; i++) {
        entries[i] = info->pQueueCreateInfos[i];
        if (entries[i].queueFamilyIndex == plan->family && !entries[i].flags) {
            ours = &entries[i];
            memcpy(priorities, ours->pQueuePriorities, plan->index * sizeof *priorities);
        }
    }
    // The program waits for whatever runs on it.
    priorities[plan->index] = 1;
    ours->queueCount = plan->index + 1;
    ours->pQueuePriorities = priorities;
    info->queueCreateInfoCount = count + (ours == &entries[count]);
    info->pQueueCreateInfos = *storage = entries;
    return VK_SUCCESS;
}
