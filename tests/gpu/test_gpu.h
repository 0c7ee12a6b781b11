// Controls VK_LAYER_VMA_test_gpu, a simulated GPU that sits between the layer under test and a software
// driver. Over RADV or NVK, its profile `transparent` changes nothing and only checks and counts.
//
// Environment, read when an instance is created:
//   VMA_TEST_GPU             plain (the default), or another profile of profiles.c VMA_TEST_GPU_EXTENSIONS
//   device extensions to offer beyond the driver's, separated by commas VMA_TEST_GPU_API_MINOR   the minor
//   Vulkan version to claim VMA_TEST_GPU_QUEUES      how many queues to claim, up to 4. They all feed the
//   driver's one, in order VMA_TEST_GPU_NO_GRAPHICS if set, the queues claim not to draw
//   VMA_TEST_GPU_NO_ALIASING if set, it claims to lack sparseResidencyAliased
// and when a device is created:
//   VMA_TEST_GPU_FAIL        N: the Nth fallible call fails for lack of host memory, vkCreateDevice being the
//   first
//
// Breaking a rule prints the cause and aborts, unless the test has set on_violation.
//
// Non-coherent memory has two copies, the host's and the device's. A flush copies whole atoms one way and an
// invalidate the other, and nothing else does, so invalidate before changing part of an atom that the device
// wrote.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <vulkan/vulkan_core.h>

#define TEST_GPU_LAYER_NAME "VK_LAYER_VMA_test_gpu"

// On the discrete profiles a non-linear image with this many layers needs an alignment that no probe would
// find.
#define TEST_GPU_ODD_LAYERS 7
#define TEST_GPU_ODD_ALIGNMENT (2u << 20)

#define TEST_GPU_SPARSE_PAGE (64u << 10)
#define TEST_GPU_MAX_QUEUES 4
#define TEST_GPU_GARBAGE 0xA7

// A swapchain that needs no window. Binding an image to it is counted, and does nothing else.
#define TEST_GPU_SWAPCHAIN ((VkSwapchainKHR)(uint64_t)0x5AA9C4A1)

// A command's aliases and later versions count as the command. Each element of a batch of binds is one call.
enum test_gpu_call {
    TEST_GPU_ANY_CALL, // all that can fail
    TEST_GPU_ALLOCATE_MEMORY,
    TEST_GPU_MAP_MEMORY,
    TEST_GPU_FLUSH,
    TEST_GPU_INVALIDATE,
    TEST_GPU_CREATE_BUFFER,
    TEST_GPU_CREATE_IMAGE,
    TEST_GPU_BIND, // of anything but sparse resources
    TEST_GPU_BIND_SPARSE,
    TEST_GPU_SUBMIT,
    TEST_GPU_WAIT,          // for a fence, a semaphore, a queue or the device
    TEST_GPU_CREATE_OBJECT, // a device, fence, semaphore, command pool or command buffer
    TEST_GPU_RECORD,        // beginning or ending a command buffer
    TEST_GPU_FREE_MEMORY,   // this and those after it cannot fail
    TEST_GPU_UNMAP_MEMORY,
    TEST_GPU_CALL_COUNT
};

enum test_gpu_violation {
    TEST_GPU_UNKNOWN_HANDLE,
    TEST_GPU_MISALIGNED_BIND,
    TEST_GPU_OUT_OF_BOUNDS,
    TEST_GPU_WRONG_MEMORY, // its type, its flags, or what it is dedicated to
    TEST_GPU_BOUND_TWICE,
    TEST_GPU_SHARED_PAGE, // by a linear and a non-linear resource; those that overlap alias on purpose
    TEST_GPU_DOUBLE_MAP,
    TEST_GPU_NOT_MAPPED,
    TEST_GPU_MISALIGNED_RANGE,
    TEST_GPU_WRONG_CALLBACKS,
    TEST_GPU_QUEUE_RACE,
    TEST_GPU_WRONG_QUEUE,
    TEST_GPU_LEAK,
};

// Zero is the default for every member.
struct test_gpu_settings {
    bool fill_garbage;                           // fresh memory holds TEST_GPU_GARBAGE
    bool device_lost;                            // submits, sparse binds and waits say so
    VkDeviceSize heap_room[VK_MAX_MEMORY_HEAPS]; // the most that can be held, as if others had the rest
    VkDeviceSize map_room;                       // the most that can be mapped at once
    uint64_t next_handle;                        // memory handles count up from here, past those in use

    // For resources created from now on.
    VkDeviceSize buffer_alignment;
    VkDeviceSize image_alignment;
    bool prefers_dedicated;
    bool requires_dedicated;

    // Called in place of aborting, with the test GPU locked. The offending call does nothing.
    void (*on_violation)(void *context, enum test_gpu_violation violation);
    // Called with nothing locked, so it may block, when the driver is about to allocate, free, map, bind or
    // use a queue.
    void (*on_call)(void *context, enum test_gpu_call call);
    void *context;
};

struct test_gpu_counters {
    uint64_t calls[TEST_GPU_CALL_COUNT];       // failed ones too
    uint64_t queue_calls[TEST_GPU_MAX_QUEUES]; // by the queue's index
    uint64_t fences_found_done;                // by vkGetFenceStatus
    uint64_t faults_injected;
    uint64_t violations;
    uint64_t live_allocations;
    uint64_t peak_allocations;
    uint64_t live_resources;
    uint64_t sparse_resources_created;
    VkDeviceSize held_bytes;
    VkDeviceSize peak_held_bytes;
    VkDeviceSize heap_bytes[VK_MAX_MEMORY_HEAPS];
    VkDeviceSize mapped_bytes;
    VkDeviceSize last_range_offset; // of the latest flush or invalidate
    VkDeviceSize last_range_size;
};

// What the driver knows of one of its allocations.
struct test_gpu_memory {
    VkDeviceSize size;
    uint32_t type;
    VkMemoryAllocateFlags flags;
    float priority;
    uint64_t dedicated_to;
    bool exported;
    bool mapped;
    uint32_t tags; // how many were set
    char name[64];
};

// Where a resource really is. For a sparse one, or one of several parts, this is its latest bind.
struct test_gpu_binding {
    VkDeviceMemory memory;
    VkDeviceSize offset;
    VkMemoryRequirements requirements; // as the test GPU reports them
    bool sparse;
};

struct test_gpu {
    // Replaces all settings.
    void (*configure)(VkDevice device, const struct test_gpu_settings *settings);
    struct test_gpu_counters (*counters)(VkDevice device);
    // From the nth such call from now (1 is the next), `count` of them return `result`. Replaces the last
    // order.
    void (*inject)(VkDevice device, enum test_gpu_call call, uint64_t nth, uint64_t count, VkResult result);
    // False if the test GPU did not issue the handle, as with a pooled one. `description` may be NULL.
    bool (*describe_memory)(VkDevice device, VkDeviceMemory memory, struct test_gpu_memory *description);
    // False if there is no such resource. A validation layer above hides the handles that these two need.
    bool (*locate)(VkDevice device, uint64_t resource, struct test_gpu_binding *binding);
    // The sum of heapUsage as it is below the layer under test. A real driver's has its rounding in it, its
    // own objects, and the process's other devices.
    VkDeviceSize (*heap_usage)(VkDevice device);
};

#define TEST_GPU_CONTROL_COMMAND "vkGetTestGpuControl"
typedef const struct test_gpu *(*test_gpu_control_command)(void);

#ifndef VK_NO_PROTOTYPES
// NULL if the test GPU is not in the device's chain.
static inline const struct test_gpu *test_gpu_find(VkDevice device)
{
    PFN_vkVoidFunction command = vkGetDeviceProcAddr(device, TEST_GPU_CONTROL_COMMAND);
    return command ? ((test_gpu_control_command)command)() : 0;
}
#endif
