// A compute shader that reads a buffer of ITEM_SIZE, and writes it if it can, in one of the ways that Vulkan
// has.
#pragma once

#include "tests/auto_defragment/scene.h"

#define ITEM_WORDS ((uint32_t)(ITEM_SIZE / sizeof(uint32_t)))

enum route {
    ROUTE_UNIFORM,
    ROUTE_UNIFORM_DYNAMIC,
    ROUTE_STORAGE,
    ROUTE_STORAGE_DYNAMIC,
    ROUTE_UNIFORM_TEXEL,
    ROUTE_STORAGE_TEXEL,
    ROUTE_ADDRESS,
    ROUTE_COUNT,
};

// The shader reads the first two when it runs.
struct exchange {
    VkDeviceAddress address;
    uint32_t count, unused;
    uint32_t results[ITEM_WORDS];
};

struct accessor {
    enum route route;
    VkBufferUsageFlags usage; // that the buffer needs
    uint32_t first, count;    // the words that it reaches
    bool writes;

    VkDescriptorSetLayout set_layout;
    VkDescriptorPool pool;
    VkPipelineLayout layout;
    VkPipeline pipeline;
    uint32_t view_count;
    VkBufferView views[16];
    struct bound_buffer exchange_buffer;
    struct exchange *exchange;
};

struct accessor accessor_create(const struct scene *scene, enum route route);
void accessor_destroy(const struct scene *scene, const struct accessor *accessor);

// For up to 16 buffers. ROUTE_ADDRESS needs none yet.
VkCommandBuffer accessor_record(struct scene *scene, struct accessor *accessor, VkBuffer buffer);
// Before the commands run, and once the buffer is bound.
void accessor_aim(const struct scene *scene, const struct accessor *accessor, VkBuffer buffer);
