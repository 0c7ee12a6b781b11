// Vulkan's headers, plus what the layer must understand even when it is built with older ones.
#pragma once

#include <vulkan/vulkan_core.h>

// The newest version whose every route for a memory handle is in commands.def.
#define NEWEST_KNOWN_API_VERSION VK_MAKE_API_VERSION(0, 1, 4, 0)

#define STRUCTURE_TYPE_BIND_MEMORY_STATUS ((VkStructureType)1000545002)
#define STRUCTURE_TYPE_MAP_MEMORY_PLACED_FEATURES ((VkStructureType)1000272000)
#define STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2 ((VkStructureType)1000668001)
#define STRUCTURE_TYPE_IMAGE_USAGE_FLAGS_2 ((VkStructureType)1000668002)
#define STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_2 ((VkStructureType)1000668005)
#define STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2 ((VkStructureType)1000470006)
#define STRUCTURE_TYPE_HOST_IMAGE_COPY_FEATURES ((VkStructureType)1000270000)
#define STRUCTURE_TYPE_VULKAN_1_4_FEATURES ((VkStructureType)55)
#define BUFFER_USAGE_DESCRIPTOR_HEAP_BIT 0x10000000U
#define IMAGE_USAGE_HOST_TRANSFER_BIT 0x400000U
#define IMAGE_LAYOUT_ZERO_INITIALIZED ((VkImageLayout)1000620000)
#define MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT 0x8U
#define QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT 0x4U
#define MEMORY_HEAP_TILE_MEMORY_BIT 0x8U

// VkImageCreateFlags2CreateInfoKHR, and the two structures for an image's usage
struct image_create_flags2 {
    VkStructureType sType;
    const void *pNext;
    uint64_t flags;
};

// VkPhysicalDeviceMapMemoryPlacedFeaturesEXT
struct placed_map_features {
    VkStructureType sType;
    void *pNext;
    VkBool32 placed, range_placed, unmap_reserve;
};

// VkPhysicalDeviceVulkan14Features
struct vulkan14_features {
    VkStructureType sType;
    void *pNext;
    VkBool32 others[19], host_image_copy, push_descriptor;
};

// VkBufferUsageFlags2CreateInfo
struct buffer_usage2 {
    VkStructureType sType;
    const void *pNext;
    uint64_t usage;
};

// Vulkan's declarations for Windows need windows.h, which only the platform files should see.
#ifndef VK_KHR_external_memory_win32
typedef struct VkMemoryGetWin32HandleInfoKHR {
    VkStructureType sType;
    const void *pNext;
    VkDeviceMemory memory;
    VkExternalMemoryHandleTypeFlagBits handleType;
} VkMemoryGetWin32HandleInfoKHR;

typedef VkResult(VKAPI_PTR *PFN_vkGetMemoryWin32HandleKHR)(VkDevice, const VkMemoryGetWin32HandleInfoKHR *,
                                                           void **);
typedef VkResult(VKAPI_PTR *PFN_vkGetMemoryWin32HandleNV)(VkDevice, VkDeviceMemory,
                                                          VkExternalMemoryHandleTypeFlagsNV, void **);
#endif

// The start of VkImportMemoryWin32HandleInfoKHR, and of VkImportMemoryWin32HandleInfoNV
struct win32_import {
    VkStructureType sType;
    const void *pNext;
    VkFlags handle_type;
};

#ifndef VK_KHR_map_memory2
typedef struct VkMemoryMapInfoKHR {
    VkStructureType sType;
    const void *pNext;
    VkMemoryMapFlags flags;
    VkDeviceMemory memory;
    VkDeviceSize offset;
    VkDeviceSize size;
} VkMemoryMapInfoKHR;

typedef struct VkMemoryUnmapInfoKHR {
    VkStructureType sType;
    const void *pNext;
    VkFlags flags;
    VkDeviceMemory memory;
} VkMemoryUnmapInfoKHR;
#endif

#ifndef VK_KHR_maintenance6
typedef struct VkBindMemoryStatusKHR {
    VkStructureType sType;
    const void *pNext;
    VkResult *pResult;
} VkBindMemoryStatusKHR;
#endif

#ifndef VK_VERSION_1_4
typedef VkResult(VKAPI_PTR *PFN_vkMapMemory2)(VkDevice, const VkMemoryMapInfoKHR *, void **);
typedef VkResult(VKAPI_PTR *PFN_vkUnmapMemory2)(VkDevice, const VkMemoryUnmapInfoKHR *);
#endif

// The layer passes these commands' input on without looking at it.
#ifndef VK_EXT_device_generated_commands
typedef struct VkGeneratedCommandsMemoryRequirementsInfoEXT VkGeneratedCommandsMemoryRequirementsInfoEXT;
typedef void(VKAPI_PTR *PFN_vkGetGeneratedCommandsMemoryRequirementsEXT)(
    VkDevice, const VkGeneratedCommandsMemoryRequirementsInfoEXT *, VkMemoryRequirements2 *);
#endif

#ifndef VK_EXT_host_image_copy
typedef struct VkHostImageLayoutTransitionInfoEXT VkHostImageLayoutTransitionInfoEXT;
typedef struct VkCopyMemoryToImageInfoEXT VkCopyMemoryToImageInfoEXT;
typedef struct VkCopyImageToImageInfoEXT VkCopyImageToImageInfoEXT;
#endif

#ifndef VK_VERSION_1_4
typedef VkResult(VKAPI_PTR *PFN_vkTransitionImageLayout)(VkDevice, uint32_t,
                                                         const VkHostImageLayoutTransitionInfoEXT *);
typedef VkResult(VKAPI_PTR *PFN_vkCopyMemoryToImage)(VkDevice, const VkCopyMemoryToImageInfoEXT *);
typedef VkResult(VKAPI_PTR *PFN_vkCopyImageToImage)(VkDevice, const VkCopyImageToImageInfoEXT *);
#endif

#ifndef VK_QCOM_queue_perf_hint
typedef struct VkPerfHintInfoQCOM VkPerfHintInfoQCOM;
typedef VkResult(VKAPI_PTR *PFN_vkQueueSetPerfHintQCOM)(VkQueue, const VkPerfHintInfoQCOM *);
#endif

#ifndef VK_NV_device_generated_commands_compute
typedef void(VKAPI_PTR *PFN_vkGetPipelineIndirectMemoryRequirementsNV)(VkDevice,
                                                                       const VkComputePipelineCreateInfo *,
                                                                       VkMemoryRequirements2 *);
#endif
