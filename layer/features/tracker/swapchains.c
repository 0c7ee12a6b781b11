// The images of swapchains, whose memory the driver allocates out of the layer's sight.
#include <stdlib.h>

#include "layer/features/tracker/tracker.h"

struct swapchain {
    uint32_t count;
    VkImage images[];
};

static const struct host_memory c_library;

// NULL on failure.
static struct swapchain *read_images(const struct device *device, VkSwapchainKHR handle)
{
    uint32_t count = 0;
    if (device->next.GetSwapchainImagesKHR(device->handle, handle, &count, NULL) != VK_SUCCESS)
        return NULL;
    struct swapchain *swapchain = malloc(sizeof *swapchain + count * sizeof(VkImage));
    if (swapchain &&
        device->next.GetSwapchainImagesKHR(device->handle, handle, &count, swapchain->images) == VK_SUCCESS) {
        swapchain->count = count;
        return swapchain;
    }
    free(swapchain);
    return NULL;
}

static void add_swapchain(struct tracker *tracker, const VkSwapchainCreateInfoKHR *info,
                          VkSwapchainKHR handle)
{
    struct resources *table = &tracker->core->resources;
    struct swapchain *swapchain = read_images(tracker->core->device, handle);
    struct records *records = tracker_lock(tracker);
    bool is_kept =
        swapchain && handle_map_put(&tracker->swapchains, &c_library, (uint64_t)handle, (uintptr_t)swapchain);
    records->missed += !is_kept;
    tracker_unlock(tracker);
    if (!is_kept) {
        free(swapchain);
        return;
    }
    struct description description = description_of_swapchain(info);
    for (uint32_t i = 0; i < swapchain->count; i++) {
        struct resource *record;
        if (resources_reserve(table, RESOURCE_IMAGE, &record)) {
            resources_add_reserved(table, RESOURCE_IMAGE, record, (uint64_t)swapchain->images[i], 0);
            tracker_add_resource(tracker, RESOURCE_IMAGE, (uint64_t)swapchain->images[i], &description);
        } else {
            swapchain->images[i] = VK_NULL_HANDLE;
            tracker_lock(tracker)->missed++;
            tracker_unlock(tracker);
        }
    }
}

static VKAPI_ATTR VkResult VKAPI_CALL create_swapchain(VkDevice handle, const VkSwapchainCreateInfoKHR *info,
                                                       const VkAllocationCallbacks *callbacks,
                                                       VkSwapchainKHR *made)
{
    struct tracker *tracker = tracker_from(handle);
    VkResult result = tracker->inner->CreateSwapchainKHR(handle, info, callbacks, made);
    if (result == VK_SUCCESS)
        add_swapchain(tracker, info, *made);
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_swapchains(VkDevice handle, uint32_t count,
                                                        const VkSwapchainCreateInfoKHR *infos,
                                                        const VkAllocationCallbacks *callbacks,
                                                        VkSwapchainKHR *made)
{
    struct tracker *tracker = tracker_from(handle);
    VkResult result = tracker->inner->CreateSharedSwapchainsKHR(handle, count, infos, callbacks, made);
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++)
        add_swapchain(tracker, &infos[i], made[i]);
    return result;
}

static VKAPI_ATTR void VKAPI_CALL destroy_swapchain(VkDevice handle, VkSwapchainKHR doomed,
                                                    const VkAllocationCallbacks *callbacks)
{
    struct tracker *tracker = tracker_from(handle);
    tracker_lock(tracker);
    const uint64_t *known = doomed ? handle_map_find(&tracker->swapchains, (uint64_t)doomed) : NULL;
    struct swapchain *swapchain = known ? (struct swapchain *)(uintptr_t)*known : NULL;
    if (known)
        handle_map_remove(&tracker->swapchains, (uint64_t)doomed);
    tracker_unlock(tracker);
    for (uint32_t i = 0; swapchain && i < swapchain->count; i++) {
        tracker_end_resource(tracker, RESOURCE_IMAGE, (uint64_t)swapchain->images[i]);
        resources_remove(&tracker->core->resources, RESOURCE_IMAGE, (uint64_t)swapchain->images[i]);
    }
    free(swapchain);
    tracker->inner->DestroySwapchainKHR(handle, doomed, callbacks);
}

void swapchains_wrap(struct device_commands *commands)
{
    commands->CreateSwapchainKHR = create_swapchain;
    commands->CreateSharedSwapchainsKHR = create_swapchains;
    commands->DestroySwapchainKHR = destroy_swapchain;
}

void swapchains_finish(struct tracker *tracker)
{
    for (uint32_t i = 0; i < tracker->swapchains.capacity; i++)
        if (tracker->swapchains.entries[i].handle)
            free((void *)(uintptr_t)tracker->swapchains.entries[i].value);
    handle_map_finish(&tracker->swapchains, &c_library);
}
