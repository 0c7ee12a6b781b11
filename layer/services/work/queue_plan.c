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
#define FILLS (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)

static bool suits(const struct families *families, uint32_t family, VkQueueFlags any_of)
{
    return family < families->count && families->properties[family].queueFlags & any_of;
}

static struct queue_choice spare_in(const struct families *families, const VkDeviceCreateInfo *info,
                                    uint32_t family, VkQueueFlags any_of)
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
            return (struct queue_choice){0};
    }
    if (!suits(families, family, any_of) || taken >= families->properties[family].queueCount)
        return (struct queue_choice){0};
    return (struct queue_choice){.access = ACCESS_OWN, .family = family, .index = without_flags};
}

static struct queue_choice spare_anywhere(const struct families *families, const VkDeviceCreateInfo *info,
                                          VkQueueFlags any_of)
{
    struct queue_choice choice = {0};
    for (uint32_t family = 0; family < families->count && !choice.access; family++)
        choice = spare_in(families, info, family, any_of);
    return choice;
}

// The last queue tends to be the least busy.
static struct queue_choice borrow(const struct families *families, const VkDeviceCreateInfo *info)
{
    bool only = info->queueCreateInfoCount == 1 && info->pQueueCreateInfos[0].queueCount == 1;
    struct queue_choice choice = {0};
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        const VkDeviceQueueCreateInfo *queues = &info->pQueueCreateInfos[i];
        if (suits(families, queues->queueFamilyIndex, FILLS))
            choice = (struct queue_choice){only ? ACCESS_ONLY_QUEUE : ACCESS_ONE_OF_MANY,
                                           queues->queueFamilyIndex, queues->queueCount - 1, queues->flags};
    }
    return choice;
}

// The program's own families come first: they own its exclusive resources. A move waits for idle queues in
// any case, so only clears are worth a queue in another family.
static struct queue_choice choose_worker(const struct families *families, const VkDeviceCreateInfo *info,
                                         bool clears)
{
    struct queue_choice choice = {0};
    for (uint32_t i = 0; i < info->queueCreateInfoCount && !choice.access; i++)
        choice = spare_in(families, info, info->pQueueCreateInfos[i].queueFamilyIndex, FILLS);
    if (!choice.access && clears)
        choice = spare_anywhere(families, info, FILLS);
    if (!choice.access)
        choice = borrow(families, info);
    return choice.access ? choice : spare_anywhere(families, info, FILLS);
}

static struct queue_choice choose_binder(const struct families *families, const VkDeviceCreateInfo *info,
                                         struct queue_choice worker)
{
    bool worker_binds = suits(families, worker.family, VK_QUEUE_SPARSE_BINDING_BIT);
    if (worker_binds && worker.access == ACCESS_OWN)
        return worker;
    struct queue_choice spare = spare_anywhere(families, info, VK_QUEUE_SPARSE_BINDING_BIT);
    return !spare.access && worker_binds && worker.access == ACCESS_ONLY_QUEUE ? worker : spare;
}

struct queue_plan queue_plan_make(const struct physical_device *physical, const VkDeviceCreateInfo *info,
                                  bool wants_sparse)
{
    struct families families = read_families(physical);
    struct queue_plan plan = {.worker = choose_worker(&families, info, physical->config->zero_memory)};
    if (wants_sparse && plan.worker.access)
        plan.binder = choose_binder(&families, info, plan.worker);
    return plan;
}

// `entries` are those of `info`, with room for one more. Returns the priorities that are left.
static float *add_queue(const struct queue_choice *choice, VkDeviceCreateInfo *info,
                        VkDeviceQueueCreateInfo *entries, float *priorities)
{
    uint32_t at = 0;
    while (at < info->queueCreateInfoCount &&
           (entries[at].queueFamilyIndex != choice->family || entries[at].flags))
        at++;
    if (at < info->queueCreateInfoCount)
        memcpy(priorities, entries[at].pQueuePriorities, choice->index * sizeof *priorities);
    else
        entries[info->queueCreateInfoCount++] = (VkDeviceQueueCreateInfo){
            .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = choice->family};
    // The program waits for whatever runs on it.
    priorities[choice->index] = 1;
    entries[at].queueCount = choice->index + 1;
    entries[at].pQueuePriorities = priorities;
    return priorities + choice->index + 1;
}

VkResult queue_plan_amend(const struct queue_plan *plan, const struct host_memory *host,
                          VkDeviceCreateInfo *info, void **storage)
{
    if (plan->worker.access != ACCESS_OWN && plan->binder.access != ACCESS_OWN)
        return VK_SUCCESS;
    size_t most = (size_t)info->queueCreateInfoCount + 2;
    VkDeviceQueueCreateInfo *entries = host_allocate(
        host, most * sizeof *entries + (plan->worker.index + plan->binder.index + 2) * sizeof(float));
    if (!entries)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++)
        entries[i] = info->pQueueCreateInfos[i];
    info->pQueueCreateInfos = *storage = entries;
    float *priorities = (float *)(entries + most);
    if (plan->worker.access == ACCESS_OWN)
        priorities = add_queue(&plan->worker, info, entries, priorities);
    if (queue_plan_has_separate_binder(plan))
        add_queue(&plan->binder, info, entries, priorities);
    return VK_SUCCESS;
}
