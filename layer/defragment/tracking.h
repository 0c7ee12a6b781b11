// What vkDefragmentResourcesVMA must know: how each buffer and image was created, and what is bound where.
// Only a device that enables the extension calls any of this.
#pragma once

#include "allocator/base/lock.h"
#include "layer/base/handle_map.h"
#include "layer/defragment/recipe.h"

struct device;
struct range;

// The tracking lock guards all but the recipe, which is constant.
struct tracked {
    struct recipe recipe;
    uint32_t twins;      // other live objects to which the driver gave the same handle
    bool is_bound;       // until then it holds a reservation in `tenants`, so that a bind cannot fail here
    struct range *range; // NULL if it is not in pooled memory, or that memory has moved on without it
    uint64_t offset;
    struct tracked *previous, *next; // in the same allocation
};

struct tracking {
    struct lock lock; // taken before any marks
    struct handle_map resources[RESOURCE_KINDS];
    // From a range to its first resource. A free does not clear this: it is current only with MARK_TRACKED.
    struct handle_map tenants;
};

// These call the driver too.
VkResult tracking_create_buffer(struct device *device, const VkBufferCreateInfo *info,
                                const VkAllocationCallbacks *callbacks, VkBuffer *buffer);
VkResult tracking_create_image(struct device *device, const VkImageCreateInfo *info,
                               const VkAllocationCallbacks *callbacks, VkImage *image);

void tracking_forget(struct device *device, enum resource_kind kind, uint64_t handle);
void tracking_note_bind(struct device *device, enum resource_kind kind, uint64_t handle, struct range *range,
                        uint64_t offset);

// The resources of `destination` become those of `source`, whose own are left behind.
void tracking_hand_over(struct device *device, struct range *source, struct range *destination);

struct whereabouts {
    const struct recipe *recipe; // NULL if the layer did not see it created; valid as long as the resource
    struct range *range;         // or NULL
    uint64_t offset;
};

struct whereabouts tracking_find(struct device *device, enum resource_kind kind, uint64_t handle);

// Whether no more than `count` resources are bound to it, and nothing else ever was.
bool tracking_holds_at_most(struct device *device, const struct range *range, uint32_t count);

void tracking_finish(struct device *device);
