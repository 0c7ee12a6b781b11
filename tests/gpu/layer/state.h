// What the parts of the test GPU share.
//
// Allocation callbacks are checked but not passed down: lavapipe does not survive every failed host
// allocation, and a test that fails them means the layer's.
#pragma once

#include <pthread.h>

#include "tests/gpu/layer/commands.h"
#include "tests/gpu/profiles.h"
#include "tests/gpu/table.h"
#include "tests/gpu/test_gpu.h"

#define PLANE_INDEX(aspect) ((uint32_t)(aspect) / VK_IMAGE_ASPECT_PLANE_1_BIT)
#define MAX_REPORT_CALLBACKS 4
#define MAX_BUSY_QUEUES 16
#define VIOLATED VK_ERROR_VALIDATION_FAILED_EXT

struct gpu_instance {
    VkInstance handle;
    PFN_vkGetInstanceProcAddr next_proc_addr;
    struct instance_commands next;
    const struct profile *profile;
    char extensions[1024];
    uint32_t queue_count;
    bool lacks_graphics;
    bool lacks_aliasing;
    uint32_t api_minor; // 0: the driver's
};

struct gpu_memory {
    struct table_node node; // keyed by the handle that was issued
    VkDeviceMemory real;
    struct test_gpu_memory description;
    bool has_callbacks;
    bool has_nt_handle;
    uint32_t references; // the handle and each binding: resources may outlive their memory
    struct table edges;
    VkDeviceSize map_offset, map_end;
    char *device_bytes; // while mapped
    char *host_bytes;   // the host's copy of non-coherent memory, from the first map on
};

// Resources that do not overlap can share only their first and last pages, so only those are recorded.
struct gpu_edge {
    struct table_node node; // keyed by page and linearity
    VkDeviceSize begin, end;
};

struct gpu_part {
    VkMemoryRequirements requirements;
    struct gpu_memory *memory;
    struct gpu_edge edges[2];
};

struct gpu_resource {
    struct table_node node;
    bool linear, needs_address, prefers_dedicated, requires_dedicated, has_callbacks;
    VkDeviceSize driver_size; // in whole pages of the driver's
    struct test_gpu_binding latest;
    uint32_t part_count;
    struct gpu_part parts[]; // the planes of a disjoint image, or the bindings of a video session
};

// Stands in for a queue that the driver lacks.
struct extra_queue {
    void *loader_data;
};

struct gpu_device {
    VkDevice handle;
    PFN_vkGetDeviceProcAddr next_proc_addr;
    struct device_commands next;
    struct device_commands offered; // NULL where the driver alone decides
    const struct profile *profile;
    VkPhysicalDevice physical;
    VkPhysicalDeviceLimits limits;
    VkPhysicalDeviceMemoryProperties memory;
    VkDeviceDeviceMemoryReportCreateInfoEXT reports[MAX_REPORT_CALLBACKS];
    uint32_t report_count;
    uint32_t queue_count;
    VkQueue real_queue;
    struct extra_queue extra_queues[TEST_GPU_MAX_QUEUES];
    pthread_mutex_t real_queue_lock; // only with extra queues

    pthread_mutex_t lock; // guards all below, and every memory and resource
    struct test_gpu_settings settings;
    struct test_gpu_counters counters;
    struct {
        enum test_gpu_call call;
        uint64_t skip, count;
        VkResult result;
    } fault;
    struct table memories, resources;
    uint64_t handles_issued;
    int64_t live_objects;
    VkQueue busy_queues[MAX_BUSY_QUEUES];
};

// entry.c. These take any dispatchable handle that belongs to the instance or the device.
struct gpu_instance *instance_find(const void *dispatchable);
struct gpu_device *device_find(const void *dispatchable);
struct gpu_device *device_lock(const void *dispatchable);
VkResult device_unlock(struct gpu_device *device, VkResult result); // returns `result`
void devices_add_usage(VkPhysicalDevice physical, VkDeviceSize *usage, VkDeviceSize *budget);
void *chain_find(const void *chain, VkStructureType type);

// control.c
const struct test_gpu *control_get(void);
// Counts a call, and returns the fault that is due, if any.
VkResult call_begin_locked(struct gpu_device *device, enum test_gpu_call call);
VkResult call_begin(struct gpu_device *device, enum test_gpu_call call);
// Runs the test's on_call.
void call_announce(const void *dispatchable, enum test_gpu_call call);
// Returns VIOLATED, if at all.
VkResult violation_locked(struct gpu_device *device, enum test_gpu_violation violation, const char *format,
                          ...) __attribute__((format(printf, 3, 4)));

// memory.c. An unknown handle is a violation, and gives NULL.
struct gpu_memory *memory_find_locked(struct gpu_device *device, VkDeviceMemory handle);
void memory_release_locked(struct gpu_memory *memory);
void memory_destroy_locked(void *context, struct table_node *node);

// mapping.c
VkResult mapping_fill_fresh(struct gpu_device *device, struct gpu_memory *memory, int byte);
void mapping_destroy_locked(struct gpu_device *device, struct gpu_memory *memory);

// resources.c. An unknown handle is a violation, and gives NULL.
struct gpu_resource *resource_create(uint32_t part_count, const VkAllocationCallbacks *callbacks);
struct gpu_resource *resource_find_locked(struct gpu_device *device, uint64_t handle);
void resource_destroy_locked(void *device, struct table_node *node);
bool resource_destroy(VkDevice handle, uint64_t resource, const VkAllocationCallbacks *callbacks);

// binds.c
VkResult bind_check_memory_locked(struct gpu_device *device, const struct gpu_resource *resource,
                                  const VkMemoryRequirements *requirements, const struct gpu_memory *memory,
                                  VkDeviceSize offset);
// Checks and records one bind, and replaces *memory with the driver's handle.
VkResult bind_part(struct gpu_device *device, uint64_t handle, uint32_t part_index, VkDeviceMemory *memory,
                   VkDeviceSize offset);

// extra_queues.c
// Points `info` at `one` if it asks for more queues than the driver has, and returns how many it asked for.
uint32_t extra_queues_strip(const struct gpu_instance *instance, VkDeviceCreateInfo *info,
                            VkDeviceQueueCreateInfo *one);
uint32_t queue_index(const struct gpu_device *device, VkQueue queue);
VkQueue queue_for_driver(VkQueue queue);

// queues.c. After a queue_enter that succeeds, queue_leave must follow. It returns `result`.
VkResult queue_enter(VkQueue queue, enum test_gpu_call call);
VkResult queue_leave(VkQueue queue, VkResult result);
