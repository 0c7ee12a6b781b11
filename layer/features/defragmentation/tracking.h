// What vkDefragmentResourcesVMA must know: how each buffer and image was created, and what is bound where.
#pragma once

#include "layer/features/defragmentation/recipe.h"

// Has the resource table record all of it. Only for a device that enables the extension.
void tracking_wrap(struct defragmentation *state, struct device_commands *commands);

struct binding {
    const struct recipe *recipe; // NULL if the layer did not see it created; valid as long as the resource
    struct range *range;         // or NULL
    uint64_t offset;
};

struct binding tracking_find(const struct defragmentation *state, enum resource_kind kind, uint64_t handle);
// Whether no more than `count` resources are bound to it, and nothing else ever was.
bool tracking_holds_at_most(const struct defragmentation *state, const struct range *range, uint32_t count);
