#include "layer/core/memory/nt_handles.h"

#include "layer/base/platform.h"

struct nt_handle {
    struct nt_handle *next;
    void *handle;
    VkExternalMemoryHandleTypeFlagBits type;
};

bool is_nt_handle_type(VkExternalMemoryHandleTypeFlagBits type)
{
    return type &
           (VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_BIT |
            VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_BIT | VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D12_HEAP_BIT |
            VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D12_RESOURCE_BIT);
}

static VkResult find_or_add_locked(struct nt_handles *handles, const struct device *device,
                                   const VkMemoryGetWin32HandleInfoKHR *info, struct nt_handle **found)
{
    for (*found = handles->first; *found; *found = (*found)->next)
        if ((*found)->type == info->handleType)
            return VK_SUCCESS;
    struct nt_handle *made = host_allocate(&device->host, sizeof *made);
    if (!made)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *made = (struct nt_handle){.next = handles->first, .type = info->handleType};
    VkResult result = device->next.GetMemoryWin32HandleKHR(device->handle, info, &made->handle);
    if (result == VK_SUCCESS)
        *found = handles->first = made;
    else
        host_release(&device->host, made);
    return result;
}

VkResult nt_handles_export(struct nt_handles *handles, const struct device *device,
                           const VkMemoryGetWin32HandleInfoKHR *info, void **exported)
{
    struct nt_handle *kept;
    lock_acquire(&handles->lock);
    VkResult result = find_or_add_locked(handles, device, info, &kept);
    lock_release(&handles->lock);
    if (result != VK_SUCCESS)
        return result;
    return platform_duplicate_nt_handle(kept->handle, exported) == 0 ? VK_SUCCESS : VK_ERROR_TOO_MANY_OBJECTS;
}

void nt_handles_finish(struct nt_handles *handles, const struct host_memory *host)
{
    for (struct nt_handle *kept; (kept = handles->first);) {
        handles->first = kept->next;
        platform_close_nt_handle(kept->handle);
        host_release(host, kept);
    }
}
