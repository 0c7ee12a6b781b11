// A program that knows nothing of the layer, with buffers whose every word can be checked.
#pragma once

#include "tests/gpu/rig.h"

#define SCENE_MAX_ITEMS 1024
#define ITEM_SIZE (256 * KIB)
#define ITEM_USAGE (VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)

// The start of a config with the feature on, to which a test adds keys and the closing brace.
#define AUTO "{\"auto_defragment\": true"
// Room for 16 items, in four blocks.
#define SMALL_HEAP ", \"block_size\": \"1MiB\", \"heap_limits\": {\"0\": \"4MiB\"}"

struct item {
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkDeviceSize size;
    uint32_t word; // fills it, but for the last, which is the complement
};

struct scene {
    struct harness harness;
    VkDevice device;
    const struct test_gpu *gpu; // NULL on a real driver
    bool has_sparse;
    VkPhysicalDeviceVulkan12Features features;
    // For new items.
    uint32_t type; // device-local
    VkBufferUsageFlags usage;
    VkMemoryPriorityAllocateInfoEXT priority; // unless it is all zero
    uint32_t count;
    struct item items[SCENE_MAX_ITEMS]; // zero once destroyed
};

static inline struct harness_options validated(const char *config)
{
    return (struct harness_options){.config = config, .validation = VALIDATION_BELOW};
}

// The features of Vulkan 1.2 are the scene's own. Over the shim, it has the test GPU's `transparent` below.
struct scene *scene_open(struct harness_options options);
// The same, but it skips the test on a driver without sparse binding.
struct scene *scene_open_sparse(struct harness_options options);
// Destroys the items too.
void scene_close(struct scene *scene);

VkResult scene_try_allocate(const struct scene *scene, VkDeviceSize size, VkDeviceMemory *memory);
VkDeviceMemory scene_allocate(const struct scene *scene, VkDeviceSize size);
VkMemoryRequirements scene_needs(const struct scene *scene, VkBuffer buffer);

VkDeviceAddress scene_address(const struct scene *scene, VkBuffer buffer);
struct bound_buffer scene_mapped_buffer(const struct scene *scene, VkDeviceSize size,
                                        VkBufferUsageFlags usage);
VkSemaphore scene_timeline(const struct scene *scene);
VkShaderModule scene_shader(const struct scene *scene, const uint32_t *code, size_t size);
VkPipeline scene_compute_pipeline(const struct scene *scene, VkPipelineLayout layout, const uint32_t *code,
                                  size_t size);

// The first binds a new buffer to memory of its own. The second takes over a bound one, and the memory if
// any.
struct item *scene_add(struct scene *scene, VkDeviceSize size);
struct item *scene_adopt(struct scene *scene, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize size);
void scene_remove(struct scene *scene, struct item *item);

// On the device, with a wait for a fence: neither gives the layer a chance to take a step.
void scene_fill(struct scene *scene);
void scene_check(struct scene *scene);
void scene_run(struct scene *scene, VkCommandBuffer commands);
// Ends the recording first, and frees the commands afterwards.
void scene_run_once(struct scene *scene, VkCommandBuffer commands);

// Adds and fills `count` items, and removes three in four.
void scene_fragment(struct scene *scene, uint32_t count);
// Waits for the device until a wait moves nothing.
void scene_settle(struct scene *scene);

// From the statistics, and from General.VmaLayer.Defragmentation in them. 0 if it is absent.
uint64_t scene_number(const struct scene *scene, const char *dotted_path);
uint64_t scene_figure(const struct scene *scene, const char *dotted_path);
uint64_t scene_moves(const struct scene *scene);
// Of the heap of `type`.
uint64_t scene_held(const struct scene *scene);
