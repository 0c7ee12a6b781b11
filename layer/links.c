#include "layer/links.h"

#include "layer/base/platform.h"

// A link that names a copy becomes the copy's own link, so the layer above calls the one below. A copy has no
// vkGetPhysicalDeviceProcAddr, so that member is the same in both.
void links_drop_other_instance_copies(VkLayerInstanceLink *link)
{
    for (; link; link = link->pNext) {
        while (link->pNext &&
               platform_is_in_a_copy_of_this_library((PFN_vkVoidFunction)link->pfnNextGetInstanceProcAddr))
            *link = *link->pNext;
    }
}

void links_drop_other_device_copies(VkLayerDeviceLink *link)
{
    for (; link; link = link->pNext) {
        while (link->pNext &&
               platform_is_in_a_copy_of_this_library((PFN_vkVoidFunction)link->pfnNextGetInstanceProcAddr))
            *link = *link->pNext;
    }
}
