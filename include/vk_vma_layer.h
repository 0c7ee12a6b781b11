// VK_VMA_memory_allocator: the device extension of VK_LAYER_VMA_suballocator. C99 and C++.
// SPDX-License-Identifier: MIT
//
// An allocation is an ordinary VkDeviceMemory: bind it, map it and free it with the core commands. Get the
// commands with vkLoadCommandsVMA or vkGetDeviceProcAddr; only vkEmbedAllocatorVMA needs a library. Apart
// from sType, zero is the default of every member. Commands may be called from any thread unless they say
// otherwise.
//
// This header is independent of AMD's vk_mem_alloc.h, and a program may include both.
#ifndef VK_VMA_LAYER_H_
#define VK_VMA_LAYER_H_ 1

#include <vulkan/vulkan_core.h>

#ifdef __cplusplus
extern "C" {
#endif

// Defined when the extension's declarations are present.
#define VK_VMA_memory_allocator 1
// The revision that this header describes. Later revisions only add.
#define VK_VMA_MEMORY_ALLOCATOR_SPEC_VERSION 2
// For VkDeviceCreateInfo::ppEnabledExtensionNames.
#define VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME "VK_VMA_memory_allocator"
// The layer that provides the extension, for VkInstanceCreateInfo::ppEnabledLayerNames.
#define VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME "VK_LAYER_VMA_suballocator"

// The size of a pool's name, with its terminator.
#define VK_MAX_MEMORY_POOL_NAME_SIZE_VMA 64U
// The length of arrays indexed by VkUntouchedReasonVMA. Later revisions will use more of it.
#define VK_MAX_UNTOUCHED_REASONS_VMA 32U
// The length of arrays indexed by VkUnmovedReasonVMA. Later revisions will use more of it.
#define VK_MAX_UNMOVED_REASONS_VMA 32U

// Structure types, each named after its structure. The extension is not in the Khronos registry: its values
// are those of extension number 447904, far above any that is assigned.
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
#define VK_STRUCTURE_TYPE_VIRTUAL_BLOCK_CREATE_INFO_VMA ((VkStructureType)1447903014)
#define VK_STRUCTURE_TYPE_VIRTUAL_ALLOCATION_CREATE_INFO_VMA ((VkStructureType)1447903015)
#define VK_STRUCTURE_TYPE_VIRTUAL_ALLOCATION_INFO_VMA ((VkStructureType)1447903016)

// The allocation was evicted. It can still be queried and freed.
#define VK_ERROR_ALLOCATION_LOST_VMA ((VkResult)(-1447903000))
// Something wrote into a guard margin.
#define VK_ERROR_MEMORY_CORRUPTED_VMA ((VkResult)(-1447903001))
// The call broke a rule of this extension, and changed nothing. The layer's log names the rule.
#define VK_ERROR_INVALID_USAGE_VMA ((VkResult)(-1447903002))
// The object still has allocations or is being defragmented. The call changed nothing.
#define VK_ERROR_IN_USE_VMA ((VkResult)(-1447903003))

// A custom pool: blocks of one memory type, kept apart from the default pools.
VK_DEFINE_NON_DISPATCHABLE_HANDLE(VkMemoryPoolVMA)
// A defragmentation that is under way.
VK_DEFINE_NON_DISPATCHABLE_HANDLE(VkDefragmentationContextVMA)
// A range of numbers to divide up, with no memory behind it.
VK_DEFINE_NON_DISPATCHABLE_HANDLE(VkVirtualBlockVMA)
// A part of a virtual block.
VK_DEFINE_NON_DISPATCHABLE_HANDLE(VkVirtualAllocationVMA)

// ---- Embedding ----

// Gives a program the allocator without the layer. It is the one symbol of the static library.
// pfnGetInstanceProcAddr is the loader's. Get every Vulkan command,
// from vkCreateInstance on, through the function that this returns: the loader's own do not know our memory.
//
// pConfig is optional, and is copied: the text of a config file, in UTF-8, for the instances created from now
// on. A mistake in it makes vkCreateInstance fail. No other thread may be creating an instance or getting a
// command. NULL if pfnGetInstanceProcAddr is, or if the host is out of memory.
VKAPI_ATTR PFN_vkGetInstanceProcAddr VKAPI_CALL
vkEmbedAllocatorVMA(PFN_vkGetInstanceProcAddr pfnGetInstanceProcAddr, const char *pConfig);

// ---- Allocations ----

// Options for one allocation.
typedef enum VkAllocationCreateFlagBitsVMA {
    // Gets a driver allocation of its own. In a custom pool this needs a blockSize of 0.
    VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA = 0x00000001,
    // Uses blocks that exist, and fails rather than ask the driver for memory.
    VK_ALLOCATION_CREATE_NEVER_ALLOCATE_BIT_VMA = 0x00000002,
    // Fails rather than take the heap's usage past the budget that vkGetHeapBudgetsVMA reports.
    VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA = 0x00000004,
    // Stays mapped until freed, at VkAllocationInfoVMA::pMappedData. Ignored if the type is not host-visible.
    VK_ALLOCATION_CREATE_MAPPED_BIT_VMA = 0x00000008,
    // Comes from the upper stack of a linear pool whose maxBlockCount is 1.
    VK_ALLOCATION_CREATE_UPPER_ADDRESS_BIT_VMA = 0x00000010,
    // May be evicted once it has not been used for more than its pool's framesInUse frames.
    VK_ALLOCATION_CREATE_CAN_BECOME_LOST_BIT_VMA = 0x00000020,
    // Evicts allocations that can become lost when its pool has no room and cannot grow.
    VK_ALLOCATION_CREATE_CAN_MAKE_OTHERS_LOST_BIT_VMA = 0x00000040,
    // Will hold other resources too, so a command that allocates for one resource does not dedicate the
    // memory to it.
    VK_ALLOCATION_CREATE_CAN_ALIAS_BIT_VMA = 0x00000080,
    VK_ALLOCATION_CREATE_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkAllocationCreateFlagBitsVMA;
// A mask of VkAllocationCreateFlagBitsVMA.
typedef VkFlags VkAllocationCreateFlagsVMA;

// Extends VkMemoryAllocateInfo and VkMemoryUsageInfoVMA. It never reaches the driver.
typedef struct VkAllocationCreateInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkAllocationCreateFlagsVMA flags; // Options
    VkMemoryPoolVMA pool;             // If set, it decides the memory type, and memoryTypeIndex is ignored
    VkDeviceSize minAlignment;        // Alignment of its offset in its block: 0 or a power of two
    const char *pName; // Optional, UTF-8, copied. Shown in dumps, leak lists and corruption reports
    void *pUserData;   // The program's own; the layer only hands it back
} VkAllocationCreateInfoVMA;

// What an allocation is at present.
typedef enum VkAllocationStateFlagBitsVMA {
    // It is the only allocation in its block.
    VK_ALLOCATION_STATE_DEDICATED_BIT_VMA = 0x00000001,
    // It is not pooled, for one of the reasons in VkUntouchedReasonVMA. Its handle is the driver's own.
    VK_ALLOCATION_STATE_UNTOUCHED_BIT_VMA = 0x00000002,
    // It was evicted, and has no block, offset or mapping.
    VK_ALLOCATION_STATE_LOST_BIT_VMA = 0x00000004,
    VK_ALLOCATION_STATE_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkAllocationStateFlagBitsVMA;
// A mask of VkAllocationStateFlagBitsVMA.
typedef VkFlags VkAllocationStateFlagsVMA;

// Describes an allocation. Defragmentation changes the block, the offset and the mapping.
typedef struct VkAllocationInfoVMA {
    VkStructureType sType;
    void *pNext;
    VkAllocationStateFlagsVMA state;     // What it is at present
    uint32_t memoryTypeIndex;            // The type that really holds it
    VkMemoryPropertyFlags propertyFlags; // Of that type
    VkDeviceSize size;                   // As asked for
    uint64_t blockId;       // Identifies the driver allocation that holds it; never reused by a device
    VkDeviceSize blockSize; // The size of that block
    VkDeviceSize offset;    // Within that block. For information: binds and maps count from 0
    VkMemoryPoolVMA pool;   // Its custom pool, or VK_NULL_HANDLE
    const char *pPoolName;  // Of its custom or configured pool, or NULL. Valid as long as the pool
    const char *pName;      // Or NULL. Valid until the allocation is renamed or freed
    void *pUserData;        // As last set
    void *pMappedData;      // The address of its offset 0 if it is mapped in any way; else NULL
} VkAllocationInfoVMA;

// Describes any allocation of the device, even a lost one. It does not mark the allocation as used.
typedef VkResult(VKAPI_PTR *PFN_vkGetAllocationInfoVMA)(VkDevice device, VkDeviceMemory memory,
                                                        VkAllocationInfoVMA *pInfo);

// Copies a name, or removes it if pName is NULL. Access to the allocation must be externally synchronised.
typedef VkResult(VKAPI_PTR *PFN_vkSetAllocationNameVMA)(VkDevice device, VkDeviceMemory memory,
                                                        const char *pName);

// Replaces the user data. Access to the allocation must be externally synchronised.
typedef VkResult(VKAPI_PTR *PFN_vkSetAllocationUserDataVMA)(VkDevice device, VkDeviceMemory memory,
                                                            void *pUserData);

// ---- Mapping ----

// Writes to a host-visible allocation, mapped or not, and flushes. Access to the allocation must be
// externally synchronised.
typedef VkResult(VKAPI_PTR *PFN_vkCopyToAllocationVMA)(VkDevice device, VkDeviceMemory memory,
                                                       VkDeviceSize offset, VkDeviceSize size,
                                                       const void *pData);

// Invalidates and reads a host-visible allocation, mapped or not. Access to the allocation must be externally
// synchronised.
typedef VkResult(VKAPI_PTR *PFN_vkCopyFromAllocationVMA)(VkDevice device, VkDeviceMemory memory,
                                                         VkDeviceSize offset, VkDeviceSize size, void *pData);

// Suspends all persistent mappings, and unmaps every block in which nothing is mapped with vkMapMemory. The
// persistent pointers become invalid. Calls nest.
typedef void(VKAPI_PTR *PFN_vkReleaseMappingsVMA)(VkDevice device);

// Undoes one vkReleaseMappingsVMA. The call that undoes the last one maps the allocations again, perhaps at
// new addresses. After a failure they are all still released.
typedef VkResult(VKAPI_PTR *PFN_vkRestoreMappingsVMA)(VkDevice device);

// ---- Choosing memory and creating resources ----

// What memory is for.
typedef enum VkMemoryUsageVMA {
    // Only the flags in VkMemoryUsageInfoVMA decide.
    VK_MEMORY_USAGE_UNKNOWN_VMA = 0,
    // Only the device uses it. Prefers device-local memory.
    VK_MEMORY_USAGE_DEVICE_VMA = 1,
    // The host writes it in sequence. Host-visible; prefers device-local memory only for a resource that the
    // device uses for more than transfers.
    VK_MEMORY_USAGE_UPLOAD_VMA = 2,
    // The host reads it, or writes it at random. Host-visible; prefers cached memory.
    VK_MEMORY_USAGE_READBACK_VMA = 3,
    // For transient attachments. Prefers lazily allocated memory, then device-local memory.
    VK_MEMORY_USAGE_TRANSIENT_VMA = 4,
    VK_MEMORY_USAGE_MAX_ENUM_VMA = 0x7FFFFFFF
} VkMemoryUsageVMA;

// Says which memory types will do, and which are best. For a command that allocates, pNext may hold whatever
// extends VkMemoryAllocateInfo.
typedef struct VkMemoryUsageInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkMemoryUsageVMA usage;               // Adds to the flags below, which win where the two disagree
    VkMemoryPropertyFlags requiredFlags;  // The type has all of these
    VkMemoryPropertyFlags preferredFlags; // It has as many of these as possible
    VkMemoryPropertyFlags avoidedFlags;   // It has as few of these as possible
    uint32_t memoryTypeBits;              // The types to choose from; 0 for all
} VkMemoryUsageInfoVMA;

// Finds the best memory type. VK_ERROR_FEATURE_NOT_PRESENT if none will do.
typedef VkResult(VKAPI_PTR *PFN_vkFindMemoryTypeVMA)(VkDevice device, const VkMemoryUsageInfoVMA *pUsageInfo,
                                                     uint32_t *pMemoryTypeIndex);

// The same, among the types that such a buffer accepts.
typedef VkResult(VKAPI_PTR *PFN_vkFindBufferMemoryTypeVMA)(VkDevice device,
                                                           const VkBufferCreateInfo *pCreateInfo,
                                                           const VkMemoryUsageInfoVMA *pUsageInfo,
                                                           uint32_t *pMemoryTypeIndex);

// The same, among the types that such an image accepts.
typedef VkResult(VKAPI_PTR *PFN_vkFindImageMemoryTypeVMA)(VkDevice device,
                                                          const VkImageCreateInfo *pCreateInfo,
                                                          const VkMemoryUsageInfoVMA *pUsageInfo,
                                                          uint32_t *pMemoryTypeIndex);

// Allocates memory that suits a buffer, trying each suitable type from the best down. It does not bind.
typedef VkResult(VKAPI_PTR *PFN_vkAllocateBufferMemoryVMA)(VkDevice device, VkBuffer buffer,
                                                           const VkMemoryUsageInfoVMA *pUsageInfo,
                                                           const VkAllocationCallbacks *pAllocator,
                                                           VkDeviceMemory *pMemory);

// The same for an image that is not disjoint.
typedef VkResult(VKAPI_PTR *PFN_vkAllocateImageMemoryVMA)(VkDevice device, VkImage image,
                                                          const VkMemoryUsageInfoVMA *pUsageInfo,
                                                          const VkAllocationCallbacks *pAllocator,
                                                          VkDeviceMemory *pMemory);

// Creates a buffer, allocates as vkAllocateBufferMemoryVMA does, and binds. After a failure both handles are
// null.
typedef VkResult(VKAPI_PTR *PFN_vkCreateBufferVMA)(VkDevice device, const VkBufferCreateInfo *pCreateInfo,
                                                   const VkMemoryUsageInfoVMA *pUsageInfo,
                                                   const VkAllocationCallbacks *pAllocator, VkBuffer *pBuffer,
                                                   VkDeviceMemory *pMemory);

// The same for an image that is neither disjoint nor sparse.
typedef VkResult(VKAPI_PTR *PFN_vkCreateImageVMA)(VkDevice device, const VkImageCreateInfo *pCreateInfo,
                                                  const VkMemoryUsageInfoVMA *pUsageInfo,
                                                  const VkAllocationCallbacks *pAllocator, VkImage *pImage,
                                                  VkDeviceMemory *pMemory);

// Revision 2. As vkCreateBufferVMA, and after a success it describes the allocation in pAllocationInfo, which
// is optional. With VK_ALLOCATION_CREATE_MAPPED_BIT_VMA, that has the pointer.
typedef VkResult(VKAPI_PTR *PFN_vkCreateBuffer2VMA)(VkDevice device, const VkBufferCreateInfo *pCreateInfo,
                                                    const VkMemoryUsageInfoVMA *pUsageInfo,
                                                    const VkAllocationCallbacks *pAllocator,
                                                    VkBuffer *pBuffer, VkDeviceMemory *pMemory,
                                                    VkAllocationInfoVMA *pAllocationInfo);

// Revision 2. The same for vkCreateImageVMA.
typedef VkResult(VKAPI_PTR *PFN_vkCreateImage2VMA)(VkDevice device, const VkImageCreateInfo *pCreateInfo,
                                                   const VkMemoryUsageInfoVMA *pUsageInfo,
                                                   const VkAllocationCallbacks *pAllocator, VkImage *pImage,
                                                   VkDeviceMemory *pMemory,
                                                   VkAllocationInfoVMA *pAllocationInfo);

// Revision 2. Allocates memory of that size and alignment, trying each suitable type among memoryTypeBits
// from the best down. Any resources that the requirements cover may be bound to it. pAllocationInfo is
// optional.
typedef VkResult(VKAPI_PTR *PFN_vkAllocateMemoryForRequirementsVMA)(
    VkDevice device, const VkMemoryRequirements *pRequirements, const VkMemoryUsageInfoVMA *pUsageInfo,
    const VkAllocationCallbacks *pAllocator, VkDeviceMemory *pMemory, VkAllocationInfoVMA *pAllocationInfo);

// vkDestroyBuffer, then vkFreeMemory. Either handle may be null.
typedef void(VKAPI_PTR *PFN_vkDestroyBufferVMA)(VkDevice device, VkBuffer buffer, VkDeviceMemory memory,
                                                const VkAllocationCallbacks *pAllocator);

// vkDestroyImage, then vkFreeMemory. Either handle may be null.
typedef void(VKAPI_PTR *PFN_vkDestroyImageVMA)(VkDevice device, VkImage image, VkDeviceMemory memory,
                                               const VkAllocationCallbacks *pAllocator);

// ---- Custom pools ----

// Options for a pool.
typedef enum VkMemoryPoolCreateFlagBitsVMA {
    // Each allocation follows the last. The order of frees makes the pool an arena, a stack or, with a
    // maxBlockCount of 1, a double stack or a ring.
    VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA = 0x00000001,
    // VkMemoryPoolCreateInfoVMA::priority is set.
    VK_MEMORY_POOL_CREATE_PRIORITY_BIT_VMA = 0x00000002,
    VK_MEMORY_POOL_CREATE_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkMemoryPoolCreateFlagBitsVMA;
// A mask of VkMemoryPoolCreateFlagBitsVMA.
typedef VkFlags VkMemoryPoolCreateFlagsVMA;

// Describes a custom pool.
typedef struct VkMemoryPoolCreateInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkMemoryPoolCreateFlagsVMA flags; // Options
    uint32_t memoryTypeIndex;         // Of every block
    VkDeviceSize blockSize;           // Of every block; 0 lets blocks grow as in a default pool
    uint32_t minBlockCount;           // Allocated at once, and kept even when empty
    uint32_t maxBlockCount;           // 0 for no limit
    VkDeviceSize minAlignment;        // Of every allocation: 0 or a power of two
    float priority;                   // From 0 to 1. Has effect if VK_EXT_memory_priority is enabled
    uint32_t framesInUse;            // For how many frames after its last use an allocation cannot be evicted
    const char *pName;               // Optional, UTF-8, copied. Fits in VK_MAX_MEMORY_POOL_NAME_SIZE_VMA
    const void *pMemoryAllocateNext; // Chained to each block's VkMemoryAllocateInfo. Must outlive the pool
} VkMemoryPoolCreateInfoVMA;

// Creates a pool, with its minimum number of blocks. Host memory comes from the device's allocation
// callbacks.
typedef VkResult(VKAPI_PTR *PFN_vkCreateMemoryPoolVMA)(VkDevice device,
                                                       const VkMemoryPoolCreateInfoVMA *pCreateInfo,
                                                       VkMemoryPoolVMA *pPool);

// Destroys a pool, which may be null. VK_ERROR_IN_USE_VMA if it has allocations, lost ones included, or is
// being defragmented. Access to the pool must be externally synchronised.
typedef VkResult(VKAPI_PTR *PFN_vkDestroyMemoryPoolVMA)(VkDevice device, VkMemoryPoolVMA pool);

// ---- Lost allocations ----

// Sets the current frame, which starts at 0. Until the first call, each vkQueuePresentKHR advances it on a
// device that enabled the extension.
typedef void(VKAPI_PTR *PFN_vkSetFrameIndexVMA)(VkDevice device, uint64_t frameIndex);

// Gets the current frame.
typedef void(VKAPI_PTR *PFN_vkGetFrameIndexVMA)(VkDevice device, uint64_t *pFrameIndex);

// Sets framesInUse for the default and configured pools. Until then they use the frames_in_use setting.
typedef void(VKAPI_PTR *PFN_vkSetFramesInUseVMA)(VkDevice device, uint32_t framesInUse);

// Marks an allocation as used in the current frame, or returns VK_ERROR_ALLOCATION_LOST_VMA. It takes no
// lock.
typedef VkResult(VKAPI_PTR *PFN_vkTouchAllocationVMA)(VkDevice device, VkDeviceMemory memory);

// Evicts every allocation that may be evicted now from a pool, or from all pools if it is null. pLostCount is
// optional.
typedef VkResult(VKAPI_PTR *PFN_vkMakeAllocationsLostVMA)(VkDevice device, VkMemoryPoolVMA pool,
                                                          uint64_t *pLostCount);

// ---- Statistics ----

// Why an allocation is not pooled, but passed to the driver as it is. Names in this header call it
// "untouched".
typedef enum VkUntouchedReasonVMA {
    // The driver requires or prefers a dedicated allocation.
    VK_UNTOUCHED_REASON_DEDICATED_VMA = 0,
    // It is imported or exportable.
    VK_UNTOUCHED_REASON_EXTERNAL_VMA = 1,
    // It has a capture-replay address.
    VK_UNTOUCHED_REASON_CAPTURE_REPLAY_VMA = 2,
    // Its type is lazily allocated.
    VK_UNTOUCHED_REASON_LAZILY_ALLOCATED_VMA = 3,
    // Its type is protected.
    VK_UNTOUCHED_REASON_PROTECTED_VMA = 4,
    // Its heap is tile memory.
    VK_UNTOUCHED_REASON_TILE_MEMORY_VMA = 5,
    // It has a device mask, on a group of several devices.
    VK_UNTOUCHED_REASON_DEVICE_MASK_VMA = 6,
    // Its pNext chain has a structure that the layer does not know.
    VK_UNTOUCHED_REASON_UNKNOWN_STRUCTURE_VMA = 7,
    // It has a flag that the layer does not know.
    VK_UNTOUCHED_REASON_UNKNOWN_FLAG_VMA = 8,
    // It is host-visible, on a device that enabled placed maps.
    VK_UNTOUCHED_REASON_PLACED_MAP_VMA = 9,
    // The device uses an extension or API version that the layer cannot translate.
    VK_UNTOUCHED_REASON_POOLING_OFF_VMA = 10,
    // It asks the driver for zero-initialised memory.
    VK_UNTOUCHED_REASON_ZERO_INITIALIZED_VMA = 11,
    // It is too large to share a block.
    VK_UNTOUCHED_REASON_LARGE_VMA = 12,
    // No block could be allocated for it, but memory of its exact size could.
    VK_UNTOUCHED_REASON_NO_BLOCK_VMA = 13,
    // Its heap is small or nearly full, so holes in a block could later make an allocation fail.
    VK_UNTOUCHED_REASON_TIGHT_HEAP_VMA = 14,
    VK_UNTOUCHED_REASON_MAX_ENUM_VMA = 0x7FFFFFFF
} VkUntouchedReasonVMA;

// Figures for a pool, a type, a heap or a device. A block is any allocation from the driver.
typedef struct VkMemoryStatisticsVMA {
    uint64_t allocationCount;         // Live allocations
    VkDeviceSize allocationBytes;     // Their sizes, as asked for
    uint64_t blockCount;              // Blocks held
    VkDeviceSize blockBytes;          // Their sizes
    VkDeviceSize peakAllocationBytes; // The highest allocationBytes so far
    VkDeviceSize peakBlockBytes;      // The highest blockBytes so far
    VkDeviceSize smallestAllocation;  // 0 if there is none
    VkDeviceSize largestAllocation;   // 0 if there is none
    uint64_t freeRangeCount;          // Gaps in the blocks
    VkDeviceSize smallestFreeRange;   // 0 if there is none
    VkDeviceSize largestFreeRange;    // 0 if there is none
    uint64_t totalAllocationCount;    // Allocations ever made
    uint64_t totalBlockCount;         // Blocks ever allocated
    uint64_t driverCallsSaved;        // totalAllocationCount minus totalBlockCount, or 0
} VkMemoryStatisticsVMA;

// Figures for a device. An allocation that is not pooled counts as one allocation and one block.
typedef struct VkStatisticsVMA {
    VkStructureType sType;
    void *pNext;
    VkMemoryStatisticsVMA total;                            // The whole device
    uint32_t memoryHeapCount;                               // Valid elements of memoryHeaps
    uint32_t memoryTypeCount;                               // Valid elements of memoryTypes
    VkMemoryStatisticsVMA memoryHeaps[VK_MAX_MEMORY_HEAPS]; // By heap
    VkMemoryStatisticsVMA memoryTypes[VK_MAX_MEMORY_TYPES]; // By type
    uint64_t untouchedCounts[VK_MAX_UNTOUCHED_REASONS_VMA]; // Allocations ever not pooled, by reason
    uint64_t lostCount;                                     // Allocations ever evicted
} VkStatisticsVMA;

// Figures for a custom pool.
typedef struct VkMemoryPoolStatisticsVMA {
    VkStructureType sType;
    void *pNext;
    VkMemoryStatisticsVMA statistics;            // Its dedicated allocations included
    uint64_t lostCount;                          // Allocations ever evicted
    char name[VK_MAX_MEMORY_POOL_NAME_SIZE_VMA]; // Empty if it has none
} VkMemoryPoolStatisticsVMA;

// How full a heap is.
typedef struct VkHeapBudgetVMA {
    VkDeviceSize allocationBytes; // Live in this device
    VkDeviceSize blockBytes;      // Held from the driver by this device
    VkDeviceSize usage;           // By the process: the driver's figure if it has VK_EXT_memory_budget
    VkDeviceSize budget;          // What usage may safely reach; never above a configured limit
} VkHeapBudgetVMA;

// How full each heap is.
typedef struct VkHeapBudgetsVMA {
    VkStructureType sType;
    void *pNext;
    uint32_t memoryHeapCount;                         // Valid elements of memoryHeaps
    VkHeapBudgetVMA memoryHeaps[VK_MAX_MEMORY_HEAPS]; // By heap
} VkHeapBudgetsVMA;

// What a JSON dump holds.
typedef enum VkStatisticsJsonFlagBitsVMA {
    // Every block, with every allocation and gap in it.
    VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA = 0x00000001,
    VK_STATISTICS_JSON_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkStatisticsJsonFlagBitsVMA;
// A mask of VkStatisticsJsonFlagBitsVMA.
typedef VkFlags VkStatisticsJsonFlagsVMA;

// Computes the device's figures, in time that grows with the number of allocations.
typedef VkResult(VKAPI_PTR *PFN_vkGetStatisticsVMA)(VkDevice device, VkStatisticsVMA *pStatistics);

// The same for one custom pool.
typedef VkResult(VKAPI_PTR *PFN_vkGetMemoryPoolStatisticsVMA)(VkDevice device, VkMemoryPoolVMA pool,
                                                              VkMemoryPoolStatisticsVMA *pStatistics);

// Gets the budgets without looking at any allocation: cheap enough for every frame.
typedef VkResult(VKAPI_PTR *PFN_vkGetHeapBudgetsVMA)(VkDevice device, VkHeapBudgetsVMA *pBudgets);

// Makes a null-terminated dump in the format that the viewers for AMD's library read.
typedef VkResult(VKAPI_PTR *PFN_vkBuildStatisticsJsonVMA)(VkDevice device, VkStatisticsJsonFlagsVMA flags,
                                                          char **ppJson);

// Frees a dump, which may be NULL.
typedef void(VKAPI_PTR *PFN_vkFreeStatisticsJsonVMA)(VkDevice device, char *pJson);

// ---- Block callbacks ----

// An allocation from the driver.
typedef struct VkBlockInfoVMA {
    VkStructureType sType;
    void *pNext;
    uint64_t blockId;            // As in VkAllocationInfoVMA
    uint32_t memoryTypeIndex;    // Its type
    VkDeviceSize size;           // Its size
    VkDeviceMemory driverMemory; // For matching with other tools; not for use in commands
} VkBlockInfoVMA;

// Runs on the thread that caused the event, and must not call Vulkan.
typedef void(VKAPI_PTR *PFN_vkBlockCallbackVMA)(void *pUserData, const VkBlockInfoVMA *pBlockInfo);

// Callbacks for the layer's calls to the driver.
typedef struct VkBlockCallbacksVMA {
    VkStructureType sType;
    const void *pNext;
    PFN_vkBlockCallbackVMA pfnAllocated; // Optional. Called after the driver's vkAllocateMemory succeeds
    PFN_vkBlockCallbackVMA pfnFreeing;   // Optional. Called before the driver's vkFreeMemory
    void *pUserData;                     // Passed to both
} VkBlockCallbacksVMA;

// Replaces the callbacks, or removes them if pCallbacks is NULL. Blocks that already exist are reported to
// pfnAllocated at once. No other thread may be using the device.
typedef VkResult(VKAPI_PTR *PFN_vkSetBlockCallbacksVMA)(VkDevice device,
                                                        const VkBlockCallbacksVMA *pCallbacks);

// ---- Debugging ----

// What a corruption check found.
typedef struct VkCorruptionReportVMA {
    VkStructureType sType;
    void *pNext;
    uint64_t checkedCount;   // Allocations whose margins were read
    uint64_t corruptedCount; // Those whose margins were overwritten
    VkDeviceMemory memory;   // The first of them, or VK_NULL_HANDLE
    VkDeviceSize offset;     // Of its first overwritten byte, counted from the allocation's start
} VkCorruptionReportVMA;

// Checks the guard margins in the given types (0 for all) of a pool, or of all pools if it is null, and logs
// each damaged allocation by name. Returns VK_ERROR_MEMORY_CORRUPTED_VMA if there is one, and
// VK_ERROR_FEATURE_NOT_PRESENT if guard_margin is not set or no such type is host-visible. pReport is
// optional.
typedef VkResult(VKAPI_PTR *PFN_vkCheckCorruptionVMA)(VkDevice device, VkMemoryPoolVMA pool,
                                                      uint32_t memoryTypeBits,
                                                      VkCorruptionReportVMA *pReport);

// ---- Defragmentation ----
//
// A moved allocation keeps its handle, name, user data and alignment, and stays mapped at a new address.

// How hard to try.
typedef enum VkDefragmentationAlgorithmVMA {
    // Frees nearly as much as possible, and moves little.
    VK_DEFRAGMENTATION_ALGORITHM_BALANCED_VMA = 0,
    // Moves least, and frees only the blocks that are cheap to empty.
    VK_DEFRAGMENTATION_ALGORITHM_FAST_VMA = 1,
    // Packs as tightly as it can, however much it has to move.
    VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA = 2,
    VK_DEFRAGMENTATION_ALGORITHM_MAX_ENUM_VMA = 0x7FFFFFFF
} VkDefragmentationAlgorithmVMA;

// Called repeatedly during planning. VK_TRUE stops the planning, and the pass has the moves found so far. It
// must not call Vulkan.
typedef VkBool32(VKAPI_PTR *PFN_vkDefragmentationBreakCallbackVMA)(void *pUserData);

// Reserved for future use.
typedef VkFlags VkDefragmentationFlagsVMA;

// What to defragment, and how much at a time. A call of vkDefragmentMemoryVMA or vkDefragmentResourcesVMA,
// the one-call forms, counts as one pass.
typedef struct VkDefragmentationInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkDefragmentationFlagsVMA flags;         // Must be 0
    VkDefragmentationAlgorithmVMA algorithm; // How hard to try
    VkMemoryPoolVMA pool;                    // If null: the default pools, or in a one-call form any pool
    VkDeviceSize maxBytesPerPass;            // 0 for no limit
    uint32_t maxMovesPerPass;                // 0 for no limit
    PFN_vkDefragmentationBreakCallbackVMA pfnBreak; // Optional
    void *pBreakUserData;                           // Passed to pfnBreak
} VkDefragmentationInfoVMA;

// The program's answer to a proposed move.
typedef enum VkDefragmentationMoveOperationVMA {
    // The contents are at the destination, and the resources are bound to it.
    VK_DEFRAGMENTATION_MOVE_OPERATION_COPY_VMA = 0,
    // The allocation stays, and this context does not propose it again.
    VK_DEFRAGMENTATION_MOVE_OPERATION_IGNORE_VMA = 1,
    // The layer frees the allocation, and its handle becomes invalid.
    VK_DEFRAGMENTATION_MOVE_OPERATION_DESTROY_VMA = 2,
    VK_DEFRAGMENTATION_MOVE_OPERATION_MAX_ENUM_VMA = 0x7FFFFFFF
} VkDefragmentationMoveOperationVMA;

// A proposed move. The program writes `operation` only.
typedef struct VkDefragmentationMoveVMA {
    VkDefragmentationMoveOperationVMA operation; // Starts as COPY
    VkDeviceMemory srcMemory;                    // The allocation to move
    VkDeviceMemory dstMemory; // Its new place: ordinary memory until the pass ends. Do not free it
    VkDeviceSize size;        // Of both
    void *pUserData;          // That of srcMemory
} VkDefragmentationMoveVMA;

// The moves of one pass.
typedef struct VkDefragmentationPassInfoVMA {
    VkStructureType sType;
    void *pNext;
    uint32_t moveCount;               // Elements of pMoves
    VkDefragmentationMoveVMA *pMoves; // The layer's array, valid until the pass ends
} VkDefragmentationPassInfoVMA;

// Why a resource or an allocation that was offered could not move.
typedef enum VkUnmovedReasonVMA {
    // Its memory is not pooled, is dedicated or is lost, or the resource is not bound.
    VK_UNMOVED_REASON_NOT_POOLED_VMA = 0,
    // Its memory is in a linear pool.
    VK_UNMOVED_REASON_LINEAR_POOL_VMA = 1,
    // Its memory is not in VkDefragmentationInfoVMA::pool.
    VK_UNMOVED_REASON_OTHER_POOL_VMA = 2,
    // Another defragmentation is working on its pool.
    VK_UNMOVED_REASON_BUSY_VMA = 3,
    // The host cannot copy its memory.
    VK_UNMOVED_REASON_NOT_HOST_VISIBLE_VMA = 4,
    // The layer did not see it created, or its device did not enable the extension.
    VK_UNMOVED_REASON_UNTRACKED_VMA = 5,
    // Its memory also holds a resource that cannot move or that overlaps it.
    VK_UNMOVED_REASON_SHARED_MEMORY_VMA = 6,
    // Its usage, format or layout does not allow the copy on this queue.
    VK_UNMOVED_REASON_NOT_COPYABLE_VMA = 7,
    // It has a flag or a pNext structure that the layer cannot recreate it with.
    VK_UNMOVED_REASON_UNSUPPORTED_VMA = 8,
    // It has a device address, which a move would change.
    VK_UNMOVED_REASON_DEVICE_ADDRESS_VMA = 9,
    VK_UNMOVED_REASON_MAX_ENUM_VMA = 0x7FFFFFFF
} VkUnmovedReasonVMA;

// What a defragmentation achieved.
typedef struct VkDefragmentationStatisticsVMA {
    VkStructureType sType;
    void *pNext;
    uint64_t allocationsMoved;                          // One that moved several times counts once
    VkDeviceSize bytesMoved;                            // The sizes of all moves
    uint64_t blocksFreed;                               // Blocks given back to the driver
    VkDeviceSize bytesFreed;                            // Their sizes
    uint64_t unmovedCounts[VK_MAX_UNMOVED_REASONS_VMA]; // By VkUnmovedReasonVMA; one-call forms only
} VkDefragmentationStatisticsVMA;

// Starts a defragmentation in passes. VK_ERROR_FEATURE_NOT_PRESENT for a linear pool, and VK_ERROR_IN_USE_VMA
// if another context is working on one of the pools. Access to a context must be externally synchronised.
typedef VkResult(VKAPI_PTR *PFN_vkBeginDefragmentationVMA)(VkDevice device,
                                                           const VkDefragmentationInfoVMA *pInfo,
                                                           VkDefragmentationContextVMA *pContext);

// Plans a pass. After VK_INCOMPLETE, carry out its moves and then end it. VK_SUCCESS means that nothing is
// left to move, and that there is no pass to end.
typedef VkResult(VKAPI_PTR *PFN_vkBeginDefragmentationPassVMA)(VkDevice device,
                                                               VkDefragmentationContextVMA context,
                                                               VkDefragmentationPassInfoVMA *pPassInfo);

// Applies each move's operation, and frees emptied blocks. The device must have finished the copies.
// It returns VK_INCOMPLETE when it succeeds: only beginning the next pass tells whether anything is left.
typedef VkResult(VKAPI_PTR *PFN_vkEndDefragmentationPassVMA)(VkDevice device,
                                                             VkDefragmentationContextVMA context);

// Destroys the context. The moves of a pass that is still open are ignored. pStatistics is optional.
typedef VkResult(VKAPI_PTR *PFN_vkEndDefragmentationVMA)(VkDevice device, VkDefragmentationContextVMA context,
                                                         VkDefragmentationStatisticsVMA *pStatistics);

// Moves the listed host-visible allocations, contents and all. Nothing may be using them, and the resources
// of those that moved must be created and bound again. pMoved has memoryCount elements; it and pStatistics
// are optional. VK_INCOMPLETE if a limit or the break callback stopped it.
typedef VkResult(VKAPI_PTR *PFN_vkDefragmentMemoryVMA)(VkDevice device, const VkDefragmentationInfoVMA *pInfo,
                                                       uint32_t memoryCount, const VkDeviceMemory *pMemories,
                                                       VkBool32 *pMoved,
                                                       VkDefragmentationStatisticsVMA *pStatistics);

// A buffer that may move.
typedef struct VkDefragmentationBufferVMA {
    VkBuffer buffer;    // In: the buffer
    VkBuffer newBuffer; // Out: its replacement, or VK_NULL_HANDLE if it stayed
} VkDefragmentationBufferVMA;

// An image that may move.
typedef struct VkDefragmentationImageVMA {
    VkImage image;        // In: the image
    VkImageLayout layout; // In: the layout of all its subresources, which the replacement gets too
    VkImage newImage;     // Out: its replacement, or VK_NULL_HANDLE if it stayed
} VkDefragmentationImageVMA;

// The resources that may move, and the queue that copies them.
typedef struct VkDefragmentationResourcesInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkQueue queue;                        // Access to it must be externally synchronised
    uint32_t queueFamilyIndex;            // Its family, which owns the resources
    uint32_t bufferCount;                 // Elements of pBuffers
    VkDefragmentationBufferVMA *pBuffers; // Read and written
    uint32_t imageCount;                  // Elements of pImages
    VkDefragmentationImageVMA *pImages;   // Read and written
} VkDefragmentationResourcesInfoVMA;

// Recreates resources in better places, copies them on the device, and waits. Nothing may be using them. A
// resource that gets a replacement is destroyed. pAllocator is used both to destroy and to create.
// Replacements are valid even if the call fails. pStatistics is optional. VK_INCOMPLETE if a limit or the
// break callback stopped it. The device must have enabled the extension.
typedef VkResult(VKAPI_PTR *PFN_vkDefragmentResourcesVMA)(VkDevice device,
                                                          const VkDefragmentationInfoVMA *pInfo,
                                                          const VkDefragmentationResourcesInfoVMA *pResources,
                                                          const VkAllocationCallbacks *pAllocator,
                                                          VkDefragmentationStatisticsVMA *pStatistics);

// ---- Virtual blocks (revision 2) ----
//
// The allocator's placement for something that the program divides up itself, such as one large buffer. Sizes
// and offsets are in any unit, and are not rounded. No device memory is involved.

// Options for a virtual block.
typedef enum VkVirtualBlockCreateFlagBitsVMA {
    // Each allocation follows the last, as in a linear pool of one block: a stack, a double stack or a ring.
    VK_VIRTUAL_BLOCK_CREATE_LINEAR_BIT_VMA = 0x00000001,
    VK_VIRTUAL_BLOCK_CREATE_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkVirtualBlockCreateFlagBitsVMA;
// A mask of VkVirtualBlockCreateFlagBitsVMA.
typedef VkFlags VkVirtualBlockCreateFlagsVMA;

// Describes a new virtual block.
typedef struct VkVirtualBlockCreateInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkVirtualBlockCreateFlagsVMA flags; // Options
    VkDeviceSize size;                  // From 1 to 2^55
} VkVirtualBlockCreateInfoVMA;

// Options for a virtual allocation.
typedef enum VkVirtualAllocationCreateFlagBitsVMA {
    // Comes from the upper stack of a linear block.
    VK_VIRTUAL_ALLOCATION_CREATE_UPPER_ADDRESS_BIT_VMA = 0x00000001,
    VK_VIRTUAL_ALLOCATION_CREATE_FLAG_BITS_MAX_ENUM_VMA = 0x7FFFFFFF
} VkVirtualAllocationCreateFlagBitsVMA;
// A mask of VkVirtualAllocationCreateFlagBitsVMA.
typedef VkFlags VkVirtualAllocationCreateFlagsVMA;

// Describes a new virtual allocation.
typedef struct VkVirtualAllocationCreateInfoVMA {
    VkStructureType sType;
    const void *pNext;
    VkVirtualAllocationCreateFlagsVMA flags; // Options
    VkDeviceSize size;                       // Not 0
    VkDeviceSize alignment;                  // Of its offset: 0 or a power of two
    void *pUserData;                         // The program's own; the layer only hands it back
} VkVirtualAllocationCreateInfoVMA;

// Describes a virtual allocation.
typedef struct VkVirtualAllocationInfoVMA {
    VkStructureType sType;
    void *pNext;
    VkDeviceSize offset; // Within its block. It never changes
    VkDeviceSize size;   // As asked for
    void *pUserData;     // As last set
} VkVirtualAllocationInfoVMA;

// Makes an empty virtual block.
typedef VkResult(VKAPI_PTR *PFN_vkCreateVirtualBlockVMA)(VkDevice device,
                                                         const VkVirtualBlockCreateInfoVMA *pCreateInfo,
                                                         VkVirtualBlockVMA *pBlock);

// Destroys a block, which may be null, with whatever is in it. No other thread may be using it.
typedef void(VKAPI_PTR *PFN_vkDestroyVirtualBlockVMA)(VkDevice device, VkVirtualBlockVMA block);

// Frees all of a block's allocations.
typedef VkResult(VKAPI_PTR *PFN_vkClearVirtualBlockVMA)(VkDevice device, VkVirtualBlockVMA block);

// Takes a part of a block. VK_ERROR_OUT_OF_DEVICE_MEMORY if there is no room. pOffset is optional. After a
// failure the handle is null, and the offset is VK_WHOLE_SIZE.
typedef VkResult(VKAPI_PTR *PFN_vkAllocateVirtualVMA)(VkDevice device, VkVirtualBlockVMA block,
                                                      const VkVirtualAllocationCreateInfoVMA *pCreateInfo,
                                                      VkVirtualAllocationVMA *pAllocation,
                                                      VkDeviceSize *pOffset);

// Gives it back. The allocation may be null.
typedef void(VKAPI_PTR *PFN_vkFreeVirtualVMA)(VkDevice device, VkVirtualBlockVMA block,
                                              VkVirtualAllocationVMA allocation);

// Describes a live allocation of the block.
typedef VkResult(VKAPI_PTR *PFN_vkGetVirtualAllocationInfoVMA)(VkDevice device, VkVirtualBlockVMA block,
                                                               VkVirtualAllocationVMA allocation,
                                                               VkVirtualAllocationInfoVMA *pInfo);

// Replaces the user data.
typedef VkResult(VKAPI_PTR *PFN_vkSetVirtualAllocationUserDataVMA)(VkDevice device, VkVirtualBlockVMA block,
                                                                   VkVirtualAllocationVMA allocation,
                                                                   void *pUserData);

// Computes a block's figures, in time that grows with the number of its allocations.
typedef VkResult(VKAPI_PTR *PFN_vkGetVirtualBlockStatisticsVMA)(VkDevice device, VkVirtualBlockVMA block,
                                                                VkMemoryStatisticsVMA *pStatistics);

// Makes a null-terminated dump in the format of AMD's library. Free it with vkFreeStatisticsJsonVMA.
typedef VkResult(VKAPI_PTR *PFN_vkBuildVirtualBlockJsonVMA)(VkDevice device, VkVirtualBlockVMA block,
                                                            VkStatisticsJsonFlagsVMA flags, char **ppJson);

// ---- Loading the commands ----

// clang-format off
// Applies X to the name of each command, for a program that keeps a table of its own.
#define VK_FOR_EACH_COMMAND_VMA(X) \
    X(vkGetAllocationInfoVMA) X(vkSetAllocationNameVMA) X(vkSetAllocationUserDataVMA) \
    X(vkCopyToAllocationVMA) X(vkCopyFromAllocationVMA) X(vkReleaseMappingsVMA) X(vkRestoreMappingsVMA) \
    X(vkFindMemoryTypeVMA) X(vkFindBufferMemoryTypeVMA) X(vkFindImageMemoryTypeVMA) \
    X(vkAllocateBufferMemoryVMA) X(vkAllocateImageMemoryVMA) X(vkCreateBufferVMA) X(vkCreateImageVMA) \
    X(vkDestroyBufferVMA) X(vkDestroyImageVMA) X(vkCreateMemoryPoolVMA) X(vkDestroyMemoryPoolVMA) \
    X(vkSetFrameIndexVMA) X(vkGetFrameIndexVMA) X(vkSetFramesInUseVMA) X(vkTouchAllocationVMA) \
    X(vkMakeAllocationsLostVMA) X(vkGetStatisticsVMA) X(vkGetMemoryPoolStatisticsVMA) \
    X(vkGetHeapBudgetsVMA) X(vkBuildStatisticsJsonVMA) X(vkFreeStatisticsJsonVMA) \
    X(vkSetBlockCallbacksVMA) X(vkCheckCorruptionVMA) X(vkBeginDefragmentationVMA) \
    X(vkBeginDefragmentationPassVMA) X(vkEndDefragmentationPassVMA) X(vkEndDefragmentationVMA) \
    X(vkDefragmentMemoryVMA) X(vkDefragmentResourcesVMA) X(vkCreateBuffer2VMA) X(vkCreateImage2VMA) \
    X(vkAllocateMemoryForRequirementsVMA) X(vkCreateVirtualBlockVMA) X(vkDestroyVirtualBlockVMA) \
    X(vkClearVirtualBlockVMA) X(vkAllocateVirtualVMA) X(vkFreeVirtualVMA) \
    X(vkGetVirtualAllocationInfoVMA) X(vkSetVirtualAllocationUserDataVMA) \
    X(vkGetVirtualBlockStatisticsVMA) X(vkBuildVirtualBlockJsonVMA)
// clang-format on

// Every command, as a member of the same name. It grows with the header, and is never passed to the layer.
typedef struct VkCommandsVMA {
#define VK_DECLARE_COMMAND_VMA(name) PFN_##name name;
    VK_FOR_EACH_COMMAND_VMA(VK_DECLARE_COMMAND_VMA)
#undef VK_DECLARE_COMMAND_VMA
} VkCommandsVMA;

// Fills in the table for a device. VK_ERROR_EXTENSION_NOT_PRESENT if it has none of the commands.
// VK_INCOMPLETE if the layer is of an older revision than this header, which leaves the newer commands NULL.
static inline VkResult vkLoadCommandsVMA(VkDevice device, PFN_vkGetDeviceProcAddr pfnGetDeviceProcAddr,
                                         VkCommandsVMA *pCommands)
{
    VkResult result = VK_SUCCESS;
#define VK_LOAD_COMMAND_VMA(name)                                                                            \
    pCommands->name = (PFN_##name)pfnGetDeviceProcAddr(device, #name);                                       \
    result = pCommands->name ? result : VK_INCOMPLETE;
    VK_FOR_EACH_COMMAND_VMA(VK_LOAD_COMMAND_VMA)
#undef VK_LOAD_COMMAND_VMA
    return pCommands->vkGetAllocationInfoVMA ? result : VK_ERROR_EXTENSION_NOT_PRESENT;
}

#ifdef __cplusplus
}
#endif

#endif
