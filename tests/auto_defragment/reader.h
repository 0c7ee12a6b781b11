// A recorded command buffer whose shader reads one item through a descriptor set, and one through its
// address.
#pragma once

#include "tests/auto_defragment/scene.h"

struct reader {
    const struct item *described, *addressed;
    VkDeviceAddress address;
    VkDescriptorSet set;
    VkCommandBuffer commands;
};

// What the readers of a scene share.
struct reading {
    VkDescriptorSetLayout set_layout;
    VkDescriptorPool pool;
    VkPipelineLayout layout;
    VkPipeline pipeline;
    struct bound_buffer results;
};

struct reading reading_create(const struct scene *scene);
void reading_destroy(const struct scene *scene, const struct reading *reading);

struct reader reader_record(struct scene *scene, const struct reading *reading, const struct item *described,
                            const struct item *addressed);
// Submits it as it was recorded, and requires the items' words and an unchanged address.
void reader_check(struct scene *scene, const struct reading *reading, const struct reader *reader);
