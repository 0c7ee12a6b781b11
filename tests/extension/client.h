// A program that uses the extension: one device at a time, its commands, and short ways to allocate.
#pragma once

#include <vk_vma_layer.h>

#include "tests/gpu/rig.h"

// clang-format off
#define CLIENT_COMMANDS(X) \
    X(GetAllocationInfo) X(SetAllocationName) X(SetAllocationUserData) X(CopyToAllocation) \
    X(CopyFromAllocation) X(ReleaseMappings) X(RestoreMappings) X(FindMemoryType) X(FindBufferMemoryType) \
    X(FindImageMemoryType) X(AllocateBufferMemory) X(AllocateImageMemory) X(CreateBuffer) X(CreateImage) \
    X(DestroyBuffer) X(DestroyImage) X(CreateMemoryPool) X(DestroyMemoryPool) X(SetFrameIndex) \
    X(GetFrameIndex) X(SetFramesInUse) X(TouchAllocation) X(MakeAllocationsLost) X(GetStatistics) \
    X(GetMemoryPoolStatistics) X(GetHeapBudgets) X(BuildStatisticsJson) X(FreeStatisticsJson) \
    X(SetBlockCallbacks) X(CheckCorruption) X(CreateBuffer2) X(CreateImage2) \
    X(AllocateMemoryForRequirements) X(CreateVirtualBlock) X(DestroyVirtualBlock) X(ClearVirtualBlock) \
    X(AllocateVirtual) X(FreeVirtual) X(GetVirtualAllocationInfo) X(SetVirtualAllocationUserData) \
    X(GetVirtualBlockStatistics) X(BuildVirtualBlockJson)
// clang-format on

#define CLIENT_MEMBER(name) PFN_vk##name##VMA name;
struct client_commands {
    CLIENT_COMMANDS(CLIENT_MEMBER)
};

extern struct client_commands vma;
extern struct rig rig; // its `gpu` is NULL on a real driver
extern VkDevice device;
extern uint32_t host_type; // the first host-visible one, which need not be coherent

#define OPTIONS(...)                                                                                         \
    (&(VkAllocationCreateInfoVMA){.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA, __VA_ARGS__})
#define USAGE(...) (&(VkMemoryUsageInfoVMA){.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA, __VA_ARGS__})
#define POOL_INFO(...)                                                                                       \
    (&(VkMemoryPoolCreateInfoVMA){.sType = VK_STRUCTURE_TYPE_MEMORY_POOL_CREATE_INFO_VMA, __VA_ARGS__})
#define VIRTUAL_BLOCK(...)                                                                                   \
    (&(VkVirtualBlockCreateInfoVMA){.sType = VK_STRUCTURE_TYPE_VIRTUAL_BLOCK_CREATE_INFO_VMA, __VA_ARGS__})
#define VIRTUAL(...)                                                                                         \
    (&(VkVirtualAllocationCreateInfoVMA){.sType = VK_STRUCTURE_TYPE_VIRTUAL_ALLOCATION_CREATE_INFO_VMA,      \
                                         __VA_ARGS__})
#define BUFFER_INFO(bytes, uses)                                                                             \
    (&(VkBufferCreateInfo){.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = (bytes), .usage = (uses)})

#define TRANSFERS (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT)
#define DEDICATED VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA
#define MAPPED VK_ALLOCATION_CREATE_MAPPED_BIT_VMA
#define LOSABLE VK_ALLOCATION_CREATE_CAN_BECOME_LOST_BIT_VMA
#define EVICTING VK_ALLOCATION_CREATE_CAN_MAKE_OTHERS_LOST_BIT_VMA

// The memory types of the discrete profile.
enum {
    VIDEO,
    SYSTEM,
    SYSTEM_CACHED,
    WINDOW,
};

// A config for that profile, without its closing brace.
#define SMALL_VIDEO_HEAP "{\"heap_limits\": {\"0\": \"4MiB\", \"2\": \"1MiB\"}, \"log_level\": \"error\""

// Registers a test that opens the client, and closes it afterwards.
#define CLIENT_TEST(name) cmocka_unit_test_teardown(name, client_close)

// The call is refused, and the log says why.
#define assert_misuse(call, explanation)                                                                     \
    do {                                                                                                     \
        stderr_capture_begin();                                                                              \
        assert_result(call, VK_ERROR_INVALID_USAGE_VMA);                                                     \
        assert_logged(explanation);                                                                          \
    } while (0)

// With the validation layer below. `config` may be NULL.
void client_open(const char *config);
void client_open_profile(const char *profile, const char *config);
void client_open_with(const struct rig_options *options);
// For a `rig` that the test has opened itself.
void client_attach(void);
// Fails if an allocation is left.
int client_close(void **state);

// Ends a capture of standard error.
void assert_logged(const char *part);

// These two use the host-visible type. `options` may be NULL.
VkResult try_allocate(VkDeviceSize size, const void *options, VkDeviceMemory *memory);
VkDeviceMemory allocate(VkDeviceSize size, const void *options);
// Also checks that no handle is returned with a failure, and frees what a success made.
VkResult allocation_result(VkDeviceSize size, const void *options);
void free_all(VkDeviceMemory *memories, size_t count);
#define FREE(...) free_all((VkDeviceMemory[]){__VA_ARGS__}, COUNT_OF(((VkDeviceMemory[]){__VA_ARGS__})))

// Of the host-visible type.
VkMemoryPoolVMA pool_open(VkMemoryPoolCreateInfoVMA *info);

VkAllocationInfoVMA info_of(VkDeviceMemory memory);
bool is_lost(VkDeviceMemory memory);
VkStatisticsVMA device_statistics(void);
VkMemoryPoolStatisticsVMA pool_statistics(VkMemoryPoolVMA pool);
VkHeapBudgetVMA heap_budget(uint32_t heap);

// Whether the device finds `size` bytes of `byte` at the start of the allocation.
bool device_reads(VkDeviceMemory memory, VkDeviceSize size, uint8_t byte);
