// Compiled as C99 and as C++, beside AMD's header where that is installed.
#include <vk_vma_layer.h>
// Twice, for the include guard.
#include <vk_vma_layer.h> // NOLINT(readability-duplicate-include)

#if defined(__has_include)
#if __has_include(<vk_mem_alloc.h>)
#include <vk_mem_alloc.h>
#endif
#endif

VkResult touch(VkDevice device, VkDeviceMemory memory);

VkResult touch(VkDevice device, VkDeviceMemory memory)
{
    static VkAllocationInfoVMA info;
    info.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA;
    PFN_vkGetAllocationInfoVMA get =
        (PFN_vkGetAllocationInfoVMA)vkGetDeviceProcAddr(device, "vkGetAllocationInfoVMA");
    VkResult result = get(device, memory, &info);
    return info.state & VK_ALLOCATION_STATE_LOST_BIT_VMA ? VK_ERROR_ALLOCATION_LOST_VMA : result;
}
