#include "layer/links.h"

#include "layer/base/embedding.h"
#include "layer/base/platform.h"

VkLayerInstanceCreateInfo *links_of_instance(const VkInstanceCreateInfo *info)
{
    return loader_structure_find(info->pNext, VK_LAYER_LINK_INFO);
}

VkLayerDeviceCreateInfo *links_of_device(const VkDeviceCreateInfo *info, VkLayerFunction function)
{
    VkLayerDeviceCreateInfo *found = chain_find(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    while (found && found->function != function)
        found = chain_find(found->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    return found;
}

bool links_have_another_copy(const VkLayerInstanceLink *link)
{
    for (; link && link->pNext; link = link->pNext)
        if (platform_is_in_a_copy_of_this_library((void (*)(void))link->pfnNextGetInstanceProcAddr))
            return true;
    return false;
}

// A link that names a copy becomes the copy's own link, so the layer above calls the one below. A copy has no
// vkGetPhysicalDeviceProcAddr, so that member is the same in both.
void links_drop_other_instance_copies(VkLayerInstanceLink *link)
{
    for (; link; link = link->pNext) {
        while (link->pNext &&
               platform_is_in_a_copy_of_this_library((void (*)(void))link->pfnNextGetInstanceProcAddr))
            *link = *link->pNext;
    }
}

void links_drop_other_device_copies(VkLayerDeviceLink *link)
{
    for (; link; link = link->pNext) {
        while (link->pNext &&
               platform_is_in_a_copy_of_this_library((void (*)(void))link->pfnNextGetInstanceProcAddr))
            *link = *link->pNext;
    }
}
