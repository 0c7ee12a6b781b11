// A harness with the test GPU under it, and short ways to say what tests of hard hardware say most.
#pragma once

#include "tests/gpu/newer_api.h"
#include "tests/gpu/test_gpu.h"
#include "tests/support/resources.h"

// No Vulkan version has this structure, so an allocation that carries it goes to the driver unpooled.
#define RIG_UNKNOWN_STRUCTURE ((VkStructureType)1999999000)

#define RIG_SETTINGS(rig, ...) (rig)->gpu->configure((rig)->device, &(struct test_gpu_settings){__VA_ARGS__})

struct rig_options {
    const char *profile;            // by default the one that ctest chose, or over the shim `transparent`
    struct harness_options harness; // the test GPU offers whichever device extensions the driver lacks
    const char *api_minor;
};

struct rig {
    struct harness harness;
    const struct test_gpu *gpu;
    VkDevice device;
};

// Also proves that the test GPU is in the chain. `options` may be NULL.
void rig_open(struct rig *rig, const struct rig_options *options);
void rig_close(struct rig *rig);
// Opens with sparse buffers and images enabled and an extra_queue that binds them, or skips the test.
void rig_open_sparse(struct rig *rig, struct rig_options options);

struct test_gpu_counters rig_counters(const struct rig *rig);
uint64_t rig_calls(const struct rig *rig, enum test_gpu_call call);
// Whether the handle is the layer's own, rather than one that the driver issued.
bool rig_is_pooled(const struct rig *rig, VkDeviceMemory memory);
struct test_gpu_memory rig_describe(const struct rig *rig, VkDeviceMemory driver_memory);
struct test_gpu_binding rig_locate(const struct rig *rig, uint64_t resource);

VkMemoryRequirements rig_buffer_needs(const struct rig *rig, VkBuffer buffer);
VkMemoryRequirements rig_image_needs(const struct rig *rig, VkImage image);
// An optimal RGBA8 image for transfers, for the caller to change and pass to rig_image_create.
VkImageCreateInfo rig_image_info(uint32_t width, uint32_t height);
VkImage rig_image_create(const struct rig *rig, const VkImageCreateInfo *info);
VkBuffer rig_sparse_buffer_create(const struct rig *rig, VkDeviceSize size);
// Binds one range of a sparse buffer and waits for it.
VkResult rig_sparse_bind(const struct rig *rig, VkBuffer buffer, VkSparseMemoryBind bind);

// A transfer buffer over `size` bytes of existing memory.
VkBuffer rig_buffer_bind(const struct rig *rig, VkDeviceMemory memory, VkDeviceSize offset,
                         VkDeviceSize size);
VkResult rig_flush(const struct rig *rig, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size);
VkResult rig_invalidate(const struct rig *rig, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size);

// Both act through the device, so they work on unmappable memory and bypass the host's copy.
void rig_device_fill(struct rig *rig, VkBuffer buffer, uint8_t byte);
bool rig_device_holds(struct rig *rig, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size, uint8_t byte);

bool bytes_all_equal(const void *bytes, VkDeviceSize size, uint8_t byte);
