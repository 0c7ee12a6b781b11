// Buffers and images with known contents, in fragmented memory, through the real loader. Validation runs
// below the layer, where it judges the layer's own copies too.
#pragma once

#include <stdlib.h>

#include "tests/support/resources.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

#define WORLD_CAPACITY 400
#define TRANSFER_USAGE (VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT)

// The call returns `expected`, and the log says why.
#define assert_refused(call, expected, words)                                                                \
    do {                                                                                                     \
        stderr_capture_begin();                                                                              \
        VkResult refusal = call;                                                                             \
        char *said = stderr_capture_end();                                                                   \
        assert_result(refusal, expected);                                                                    \
        assert_contains(said, words);                                                                        \
        free(said);                                                                                          \
    } while (0)

// An allocation, and the one buffer or image that is bound to it.
struct item {
    VkDeviceMemory memory; // null once destroyed
    VkBuffer buffer;
    VkImage image;
    const struct shape *shape; // of the image
    VkImageLayout layout;
    VkDeviceSize size; // of the contents
    uint32_t seed;
};

struct place {
    uint64_t block;
    VkDeviceSize offset;
};

struct world_options {
    const char *settings; // more members of the config's top-level object, each followed by a comma
    const VkAllocationCallbacks *allocator;
    bool without_validation;
};

struct world {
    struct harness harness;
    VkDevice device;
    char config[256];
    struct bound_buffer staging;
    uint64_t random;

    // For the items made from now on.
    VkMemoryPropertyFlags memory_flags;
    VkAllocationCreateInfoVMA allocation;

    // Optional. A form calls it before it does the program's own part, which must not meet injected faults.
    void (*before_moves)(struct world *world);

    uint32_t count;
    struct item items[WORLD_CAPACITY];

    PFN_vkBeginDefragmentationVMA begin;
    PFN_vkBeginDefragmentationPassVMA begin_pass;
    PFN_vkEndDefragmentationPassVMA end_pass;
    PFN_vkEndDefragmentationVMA end;
    PFN_vkDefragmentMemoryVMA defragment_memory;
    PFN_vkDefragmentResourcesVMA defragment_resources;
};

// Blocks are at most 1 MiB, so that little data makes many.
struct world *world_open(struct world_options options);
void world_close(struct world *world);

// The allocation's user data is the item. Its contents are undefined until world_fill.
struct item *world_add_buffer(struct world *world, VkDeviceSize size);
// Adds `count` items, images of every shape among them if asked, destroys two in three and fills the rest.
void world_fragment(struct world *world, uint32_t count, bool with_images);
void world_fill(struct world *world);
// Reads every byte and texel back through the device.
void world_verify(struct world *world);

VkMemoryPoolVMA world_create_pool(struct world *world, VkMemoryPoolCreateFlagsVMA flags);
VkAllocationInfoVMA world_describe(const struct world *world, VkDeviceMemory memory);
struct place world_place(const struct world *world, VkDeviceMemory memory);
bool world_is_at(const struct world *world, VkDeviceMemory memory, struct place place);
// Without the staging buffer.
VkDeviceSize world_held_bytes(const struct world *world);

void item_destroy(const struct world *world, struct item *item);
void item_destroy_resource(const struct world *world, const struct item *item);
// Makes the item's resource anew, and binds it at the start of `memory`.
void item_create_resource(const struct world *world, struct item *item, VkDeviceMemory memory);
// These two copy the contents from and to the staging buffer.
void item_write(struct world *world, const struct item *item);
void item_read(struct world *world, const struct item *item);
bool item_matches(const struct item *item, const void *bytes);

VkDefragmentationInfoVMA defragmentation_info(uint32_t max_moves);
VkDefragmentationStatisticsVMA blank_statistics(void);
