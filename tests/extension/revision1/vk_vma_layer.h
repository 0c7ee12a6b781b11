// Revision 1 of the public header, as it was released, without its comments. It never changes.
#ifndef VK_VMA_LAYER_H_
#define VK_VMA_LAYER_H_ 1
#include <vulkan/vulkan_core.h>
#ifdef __cplusplus
extern "C" {
#endif
#define VK_VMA_memory_allocator 1
#define VK_VMA_MEMORY_ALLOCATOR_SPEC_VERSION 1
#define VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME "VK_VMA_memory_allocator"
#define VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME "VK_LAYER_VMA_suballocator"
#define VK_MAX_MEMORY_POOL_NAME_SIZE_VMA 64U
#define VK_MAX_UNTOUCHED_REASONS_VMA 32U
#define VK_MAX_UNMOVED_REASONS_VMA 32U
#define VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA ((VkStructureType)1447903000)
#define VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA ((VkStructureType)1447903001)
#define VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA ((VkStructureType)1447903002)
#define VK_STRUCTURE_TYPE_MEMORY_POOL_CREATE_INFO_VMA ((VkStructureType)1447903003)
#define VK_STRUCTURE_TYPE_STATISTICS_VMA ((VkStructureType)1447903004)
#define VK_STRUCTURE_TYPE_MEMORY_POOL_STATISTICS_VMA ((VkStructureType)1447903005)
#define VK_STRUCTURE_TYPE_HEAP_BUDGETS_VMA ((VkStructureType)1447903006)
#define VK_STRUCTURE_TYPE_BLOCK_INFO_VMA ((VkStructureType)1447903007)
#define VK_STRUCTURE_TYPE_BLOCK_CALLBACKS_VMA ((VkStructureType)1447903008)
#define VK_STRUCTURE_TYPE_CORRUPTION_REPORT_VMA ((VkStructureType)1447903009)
#define VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA ((VkStructureType)1447903010)
#define VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA ((VkStructureType)1447903011)
#define VK_STRUCTURE_TYPE_DEFRAGMENTATION_STATISTICS_VMA ((VkStructureType)1447903012)
#define VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA ((VkStructureType)1447903013)
#define VK_ERROR_ALLOCATION_LOST_VMA ((VkResult)(-1447903000))
#define VK_ERROR_MEMORY_CORRUPTED_VMA ((VkResult)(-1447903001))
#define VK_ERROR_INVALID_USAGE_VMA ((VkResult)(-1447903002))
#define VK_ERROR_IN_USE_VMA ((VkResult)(-1447903003))
VK_DEFINE_NON_DISPATCHABLE_HANDLE(VkMemoryPoolVMA)
VK_DEFINE_NON_DISPATCHABLE_HANDLE(VkDefragmentationContextVMA)
typedef enum VkAllocationCreateFlagBitsVMA {
    VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA = 0x00000001,
    VK_ALLOCATION_CREATE_NEVER_ALLOCATE_BIT_VMA = 0x00000002,
    VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA = 0x00000004,
    VK_ALLOCATION_CREATE_MAPPED_BIT_VMA = 0x00000008,
    VK_ALLOCATION_CREATE_UPPER_ADDRESS_BIT_VMA = 0x00000010,
    VK_ALLOCATION_CREATE_CAN_BECOME_LOST_BIT_VMA = 0x00000020,
    VK_ALLOCATION_CREATE_CAN_MAKE_OTHERS_LOST_BIT_VMA = 0x00000040,
    VK_ALLOCATION_CREATE_CAN_ALIAS_BIT_VMA = 0x00000080,
    VK_ALLOCATION_CREATE_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkAllocationCreateFlagBitsVMA;
typedef VkFlags VkAllocationCreateFlagsVMA;
typedef struct VkAllocationCreateInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkAllocationCreateFlagsVMA flags;
    VkMemoryPoolVMA pool;
    VkDeviceSize minAlignment;
    const char *pName;
    void *pUserData;
} VkAllocationCreateInfoVMA;
typedef enum VkAllocationStateFlagBitsVMA {
    VK_ALLOCATION_STATE_DEDICATED_BIT_VMA = 0x00000001,
    VK_ALLOCATION_STATE_UNTOUCHED_BIT_VMA = 0x00000002,
    VK_ALLOCATION_STATE_LOST_BIT_VMA = 0x00000004,
    VK_ALLOCATION_STATE_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkAllocationStateFlagBitsVMA;
typedef VkFlags VkAllocationStateFlagsVMA;
typedef struct VkAllocationInfoVMA {
    VkStructureType sType;
    void *pNext;
    VkAllocationStateFlagsVMA state;
    uint32_t memoryTypeIndex;
    VkMemoryPropertyFlags propertyFlags;
    VkDeviceSize size;
    uint64_t blockId;
    VkDeviceSize blockSize;
    VkDeviceSize offset;
    VkMemoryPoolVMA pool;
    const char *pPoolName;
    const char *pName;
    void *pUserData;
    void *pMappedData;
} VkAllocationInfoVMA;
typedef VkResult(VKAPI_PTR *PFN_vkGetAllocationInfoVMA)(VkDevice device, VkDeviceMemory memory,
                                                        VkAllocationInfoVMA *pInfo);
typedef VkResult(VKAPI_PTR *PFN_vkSetAllocationNameVMA)(VkDevice device, VkDeviceMemory memory,
                                                        const char *pName);
typedef VkResult(VKAPI_PTR *PFN_vkSetAllocationUserDataVMA)(VkDevice device, VkDeviceMemory memory,
                                                            void *pUserData);
typedef VkResult(VKAPI_PTR *PFN_vkCopyToAllocationVMA)(VkDevice device, VkDeviceMemory memory,
                                                       VkDeviceSize offset, VkDeviceSize size,
                                                       const void *pData);
typedef VkResult(VKAPI_PTR *PFN_vkCopyFromAllocationVMA)(VkDevice device, VkDeviceMemory memory,
                                                         VkDeviceSize offset, VkDeviceSize size, void *pData);
typedef void(VKAPI_PTR *PFN_vkReleaseMappingsVMA)(VkDevice device);
typedef VkResult(VKAPI_PTR *PFN_vkRestoreMappingsVMA)(VkDevice device);
typedef enum VkMemoryUsageVMA {
    VK_MEMORY_USAGE_UNKNOWN_VMA = 0,
    VK_MEMORY_USAGE_DEVICE_VMA = 1,
    VK_MEMORY_USAGE_UPLOAD_VMA = 2,
    VK_MEMORY_USAGE_READBACK_VMA = 3,
    VK_MEMORY_USAGE_TRANSIENT_VMA = 4,
    VK_MEMORY_USAGE_MAX_ENUM_VMA = 0x7FFFFFFF
} VkMemoryUsageVMA;
typedef struct VkMemoryUsageInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkMemoryUsageVMA usage;
    VkMemoryPropertyFlags requiredFlags;
    VkMemoryPropertyFlags preferredFlags;
    VkMemoryPropertyFlags avoidedFlags;
    uint32_t memoryTypeBits;
} VkMemoryUsageInfoVMA;
typedef VkResult(VKAPI_PTR *PFN_vkFindMemoryTypeVMA)(VkDevice device, const VkMemoryUsageInfoVMA *pUsageInfo,
                                                     uint32_t *pMemoryTypeIndex);
typedef VkResult(VKAPI_PTR *PFN_vkFindBufferMemoryTypeVMA)(VkDevice device,
                                                           const VkBufferCreateInfo *pCreateInfo,
                                                           const VkMemoryUsageInfoVMA *pUsageInfo,
                                                           uint32_t *pMemoryTypeIndex);
typedef VkResult(VKAPI_PTR *PFN_vkFindImageMemoryTypeVMA)(VkDevice device,
                                                          const VkImageCreateInfo *pCreateInfo,
                                                          const VkMemoryUsageInfoVMA *pUsageInfo,
                                                          uint32_t *pMemoryTypeIndex);
typedef VkResult(VKAPI_PTR *PFN_vkAllocateBufferMemoryVMA)(VkDevice device, VkBuffer buffer,
                                                           const VkMemoryUsageInfoVMA *pUsageInfo,
                                                           const VkAllocationCallbacks *pAllocator,
                                                           VkDeviceMemory *pMemory);
typedef VkResult(VKAPI_PTR *PFN_vkAllocateImageMemoryVMA)(VkDevice device, VkImage image,
                                                          const VkMemoryUsageInfoVMA *pUsageInfo,
                                                          const VkAllocationCallbacks *pAllocator,
                                                          VkDeviceMemory *pMemory);
typedef VkResult(VKAPI_PTR *PFN_vkCreateBufferVMA)(VkDevice device, const VkBufferCreateInfo *pCreateInfo,
                                                   const VkMemoryUsageInfoVMA *pUsageInfo,
                                                   const VkAllocationCallbacks *pAllocator, VkBuffer *pBuffer,
                                                   VkDeviceMemory *pMemory);
typedef VkResult(VKAPI_PTR *PFN_vkCreateImageVMA)(VkDevice device, const VkImageCreateInfo *pCreateInfo,
                                                  const VkMemoryUsageInfoVMA *pUsageInfo,
                                                  const VkAllocationCallbacks *pAllocator, VkImage *pImage,
                                                  VkDeviceMemory *pMemory);
typedef void(VKAPI_PTR *PFN_vkDestroyBufferVMA)(VkDevice device, VkBuffer buffer, VkDeviceMemory memory,
                                                const VkAllocationCallbacks *pAllocator);
typedef void(VKAPI_PTR *PFN_vkDestroyImageVMA)(VkDevice device, VkImage image, VkDeviceMemory memory,
                                               const VkAllocationCallbacks *pAllocator);
typedef enum VkMemoryPoolCreateFlagBitsVMA {
    VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA = 0x00000001,
    VK_MEMORY_POOL_CREATE_PRIORITY_BIT_VMA = 0x00000002,
    VK_MEMORY_POOL_CREATE_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkMemoryPoolCreateFlagBitsVMA;
typedef VkFlags VkMemoryPoolCreateFlagsVMA;
typedef struct VkMemoryPoolCreateInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkMemoryPoolCreateFlagsVMA flags;
    uint32_t memoryTypeIndex;
    VkDeviceSize blockSize;
    uint32_t minBlockCount;
    uint32_t maxBlockCount;
    VkDeviceSize minAlignment;
    float priority;
    uint32_t framesInUse;
    const char *pName;
    const void *pMemoryAllocateNext;
} VkMemoryPoolCreateInfoVMA;
typedef VkResult(VKAPI_PTR *PFN_vkCreateMemoryPoolVMA)(VkDevice device,
                                                       const VkMemoryPoolCreateInfoVMA *pCreateInfo,
                                                       VkMemoryPoolVMA *pPool);
typedef VkResult(VKAPI_PTR *PFN_vkDestroyMemoryPoolVMA)(VkDevice device, VkMemoryPoolVMA pool);
typedef void(VKAPI_PTR *PFN_vkSetFrameIndexVMA)(VkDevice device, uint64_t frameIndex);
typedef void(VKAPI_PTR *PFN_vkGetFrameIndexVMA)(VkDevice device, uint64_t *pFrameIndex);
typedef void(VKAPI_PTR *PFN_vkSetFramesInUseVMA)(VkDevice device, uint32_t framesInUse);
typedef VkResult(VKAPI_PTR *PFN_vkTouchAllocationVMA)(VkDevice device, VkDeviceMemory memory);
typedef VkResult(VKAPI_PTR *PFN_vkMakeAllocationsLostVMA)(VkDevice device, VkMemoryPoolVMA pool,
                                                          uint64_t *pLostCount);
typedef enum VkUntouchedReasonVMA {
    VK_UNTOUCHED_REASON_DEDICATED_VMA = 0,
    VK_UNTOUCHED_REASON_EXTERNAL_VMA = 1,
    VK_UNTOUCHED_REASON_CAPTURE_REPLAY_VMA = 2,
    VK_UNTOUCHED_REASON_LAZILY_ALLOCATED_VMA = 3,
    VK_UNTOUCHED_REASON_PROTECTED_VMA = 4,
    VK_UNTOUCHED_REASON_TILE_MEMORY_VMA = 5,
    VK_UNTOUCHED_REASON_DEVICE_MASK_VMA = 6,
    VK_UNTOUCHED_REASON_UNKNOWN_STRUCTURE_VMA = 7,
    VK_UNTOUCHED_REASON_UNKNOWN_FLAG_VMA = 8,
    VK_UNTOUCHED_REASON_PLACED_MAP_VMA = 9,
    VK_UNTOUCHED_REASON_POOLING_OFF_VMA = 10,
    VK_UNTOUCHED_REASON_ZERO_INITIALIZED_VMA = 11,
    VK_UNTOUCHED_REASON_LARGE_VMA = 12,
    VK_UNTOUCHED_REASON_NO_BLOCK_VMA = 13,
    VK_UNTOUCHED_REASON_MAX_ENUM_VMA = 0x7FFFFFFF
} VkUntouchedReasonVMA;
typedef struct VkMemoryStatisticsVMA {
    uint64_t allocationCount;
    VkDeviceSize allocationBytes;
    uint64_t blockCount;
    VkDeviceSize blockBytes;
    VkDeviceSize peakAllocationBytes;
    VkDeviceSize peakBlockBytes;
    VkDeviceSize smallestAllocation;
    VkDeviceSize largestAllocation;
    uint64_t freeRangeCount;
    VkDeviceSize smallestFreeRange;
    VkDeviceSize largestFreeRange;
    uint64_t totalAllocationCount;
    uint64_t totalBlockCount;
    uint64_t driverCallsSaved;
} VkMemoryStatisticsVMA;
typedef struct VkStatisticsVMA {
    VkStructureType sType;
    void *pNext;
    VkMemoryStatisticsVMA total;
    uint32_t memoryHeapCount;
    uint32_t memoryTypeCount;
    VkMemoryStatisticsVMA memoryHeaps[VK_MAX_MEMORY_HEAPS];
    VkMemoryStatisticsVMA memoryTypes[VK_MAX_MEMORY_TYPES];
    uint64_t untouchedCounts[VK_MAX_UNTOUCHED_REASONS_VMA];
    uint64_t lostCount;
} VkStatisticsVMA;
typedef struct VkMemoryPoolStatisticsVMA {
    VkStructureType sType;
    void *pNext;
    VkMemoryStatisticsVMA statistics;
    uint64_t lostCount;
    char name[VK_MAX_MEMORY_POOL_NAME_SIZE_VMA];
} VkMemoryPoolStatisticsVMA;
typedef struct VkHeapBudgetVMA {
    VkDeviceSize allocationBytes;
    VkDeviceSize blockBytes;
    VkDeviceSize usage;
    VkDeviceSize budget;
} VkHeapBudgetVMA;
typedef struct VkHeapBudgetsVMA {
    VkStructureType sType;
    void *pNext;
    uint32_t memoryHeapCount;
    VkHeapBudgetVMA memoryHeaps[VK_MAX_MEMORY_HEAPS];
} VkHeapBudgetsVMA;
typedef enum VkStatisticsJsonFlagBitsVMA {
    VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA = 0x00000001,
    VK_STATISTICS_JSON_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkStatisticsJsonFlagBitsVMA;
typedef VkFlags VkStatisticsJsonFlagsVMA;
typedef VkResult(VKAPI_PTR *PFN_vkGetStatisticsVMA)(VkDevice device, VkStatisticsVMA *pStatistics);
typedef VkResult(VKAPI_PTR *PFN_vkGetMemoryPoolStatisticsVMA)(VkDevice device, VkMemoryPoolVMA pool,
                                                              VkMemoryPoolStatisticsVMA *pStatistics);
typedef VkResult(VKAPI_PTR *PFN_vkGetHeapBudgetsVMA)(VkDevice device, VkHeapBudgetsVMA *pBudgets);
typedef VkResult(VKAPI_PTR *PFN_vkBuildStatisticsJsonVMA)(VkDevice device, VkStatisticsJsonFlagsVMA flags,
                                                          char **ppJson);
typedef void(VKAPI_PTR *PFN_vkFreeStatisticsJsonVMA)(VkDevice device, char *pJson);
typedef struct VkBlockInfoVMA {
    VkStructureType sType;
    void *pNext;
    uint64_t blockId;
    uint32_t memoryTypeIndex;
    VkDeviceSize size;
    VkDeviceMemory driverMemory;
} VkBlockInfoVMA;
typedef void(VKAPI_PTR *PFN_vkBlockCallbackVMA)(void *pUserData, const VkBlockInfoVMA *pBlockInfo);
typedef struct VkBlockCallbacksVMA {
    VkStructureType sType;
    const void *pNext;
    PFN_vkBlockCallbackVMA pfnAllocated;
    PFN_vkBlockCallbackVMA pfnFreeing;
    void *pUserData;
} VkBlockCallbacksVMA;
typedef VkResult(VKAPI_PTR *PFN_vkSetBlockCallbacksVMA)(VkDevice device,
                                                        const VkBlockCallbacksVMA *pCallbacks);
typedef struct VkCorruptionReportVMA {
    VkStructureType sType;
    void *pNext;
    uint64_t checkedCount;
    uint64_t corruptedCount;
    VkDeviceMemory memory;
    VkDeviceSize offset;
} VkCorruptionReportVMA;
typedef VkResult(VKAPI_PTR *PFN_vkCheckCorruptionVMA)(VkDevice device, VkMemoryPoolVMA pool,
                                                      uint32_t memoryTypeBits,
                                                      VkCorruptionReportVMA *pReport);
typedef enum VkDefragmentationAlgorithmVMA {
    VK_DEFRAGMENTATION_ALGORITHM_BALANCED_VMA = 0,
    VK_DEFRAGMENTATION_ALGORITHM_FAST_VMA = 1,
    VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA = 2,
    VK_DEFRAGMENTATION_ALGORITHM_MAX_ENUM_VMA = 0x7FFFFFFF
} VkDefragmentationAlgorithmVMA;
typedef VkBool32(VKAPI_PTR *PFN_vkDefragmentationBreakCallbackVMA)(void *pUserData);
typedef VkFlags VkDefragmentationFlagsVMA;
typedef struct VkDefragmentationInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkDefragmentationFlagsVMA flags;
    VkDefragmentationAlgorithmVMA algorithm;
    VkMemoryPoolVMA pool;
    VkDeviceSize maxBytesPerPass;
    uint32_t maxMovesPerPass;
    PFN_vkDefragmentationBreakCallbackVMA pfnBreak;
    void *pBreakUserData;
} VkDefragmentationInfoVMA;
typedef enum VkDefragmentationMoveOperationVMA {
    VK_DEFRAGMENTATION_MOVE_OPERATION_COPY_VMA = 0,
    VK_DEFRAGMENTATION_MOVE_OPERATION_IGNORE_VMA = 1,
    VK_DEFRAGMENTATION_MOVE_OPERATION_DESTROY_VMA = 2,
    VK_DEFRAGMENTATION_MOVE_OPERATION_MAX_ENUM_VMA = 0x7FFFFFFF
} VkDefragmentationMoveOperationVMA;
typedef struct VkDefragmentationMoveVMA {
    VkDefragmentationMoveOperationVMA operation;
    VkDeviceMemory srcMemory;
    VkDeviceMemory dstMemory;
    VkDeviceSize size;
    void *pUserData;
} VkDefragmentationMoveVMA;
typedef struct VkDefragmentationPassInfoVMA {
    VkStructureType sType;
    void *pNext;
    uint32_t moveCount;
    VkDefragmentationMoveVMA *pMoves;
} VkDefragmentationPassInfoVMA;
typedef enum VkUnmovedReasonVMA {
    VK_UNMOVED_REASON_NOT_POOLED_VMA = 0,
    VK_UNMOVED_REASON_LINEAR_POOL_VMA = 1,
    VK_UNMOVED_REASON_OTHER_POOL_VMA = 2,
    VK_UNMOVED_REASON_BUSY_VMA = 3,
    VK_UNMOVED_REASON_NOT_HOST_VISIBLE_VMA = 4,
    VK_UNMOVED_REASON_UNTRACKED_VMA = 5,
    VK_UNMOVED_REASON_SHARED_MEMORY_VMA = 6,
    VK_UNMOVED_REASON_NOT_COPYABLE_VMA = 7,
    VK_UNMOVED_REASON_UNSUPPORTED_VMA = 8,
    VK_UNMOVED_REASON_DEVICE_ADDRESS_VMA = 9,
    VK_UNMOVED_REASON_MAX_ENUM_VMA = 0x7FFFFFFF
} VkUnmovedReasonVMA;
typedef struct VkDefragmentationStatisticsVMA {
    VkStructureType sType;
    void *pNext;
    uint64_t allocationsMoved;
    VkDeviceSize bytesMoved;
    uint64_t blocksFreed;
    VkDeviceSize bytesFreed;
    uint64_t unmovedCounts[VK_MAX_UNMOVED_REASONS_VMA];
} VkDefragmentationStatisticsVMA;
typedef VkResult(VKAPI_PTR *PFN_vkBeginDefragmentationVMA)(VkDevice device,
                                                           const VkDefragmentationInfoVMA *pInfo,
                                                           VkDefragmentationContextVMA *pContext);
typedef VkResult(VKAPI_PTR *PFN_vkBeginDefragmentationPassVMA)(VkDevice device,
                                                               VkDefragmentationContextVMA context,
                                                               VkDefragmentationPassInfoVMA *pPassInfo);
typedef VkResult(VKAPI_PTR *PFN_vkEndDefragmentationPassVMA)(VkDevice device,
                                                             VkDefragmentationContextVMA context);
typedef VkResult(VKAPI_PTR *PFN_vkEndDefragmentationVMA)(VkDevice device, VkDefragmentationContextVMA context,
                                                         VkDefragmentationStatisticsVMA *pStatistics);
typedef VkResult(VKAPI_PTR *PFN_vkDefragmentMemoryVMA)(VkDevice device, const VkDefragmentationInfoVMA *pInfo,
                                                       uint32_t memoryCount, const VkDeviceMemory *pMemories,
                                                       VkBool32 *pMoved,
                                                       VkDefragmentationStatisticsVMA *pStatistics);
typedef struct VkDefragmentationBufferVMA {
    VkBuffer buffer;
    VkBuffer newBuffer;
} VkDefragmentationBufferVMA;
typedef struct VkDefragmentationImageVMA {
    VkImage image;
    VkImageLayout layout;
    VkImage newImage;
} VkDefragmentationImageVMA;
typedef struct VkDefragmentationResourcesInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkQueue queue;
    uint32_t queueFamilyIndex;
    uint32_t bufferCount;
    VkDefragmentationBufferVMA *pBuffers;
    uint32_t imageCount;
    VkDefragmentationImageVMA *pImages;
} VkDefragmentationResourcesInfoVMA;
typedef VkResult(VKAPI_PTR *PFN_vkDefragmentResourcesVMA)(VkDevice device,
                                                          const VkDefragmentationInfoVMA *pInfo,
                                                          const VkDefragmentationResourcesInfoVMA *pResources,
                                                          const VkAllocationCallbacks *pAllocator,
                                                          VkDefragmentationStatisticsVMA *pStatistics);
#ifdef __cplusplus
}
#endif
#endif
