// Buffers and images, and where in an allocation they go.
#pragma once

#include "tests/torture/torture.h"

#define TEXEL_SIZE 4

// Mostly small, now and then several MiB.
size_t resource_pick_size(struct worker *worker);

// Makes the handle from buffer_info or image_info, and asks what memory it needs.
void resource_create_handle(struct worker *worker, struct resource *resource);
void resource_destroy(struct worker *worker, struct resource *resource);

bool resource_has_address(const struct resource *resource);
VkDeviceAddress resource_query_address(const struct worker *worker, const struct resource *resource);

// Binds the handle at the resource's own offset.
// False, and NULL from resource_bind, if --may-spill excuses a failure. The resource is then still unbound.
bool resource_bind_handle(struct worker *worker, struct resource *resource, VkDeviceMemory memory);

// Binds it, and returns the allocation's copy of it.
struct resource *resource_bind(struct worker *worker, struct allocation *allocation,
                               const struct resource *resource, size_t offset);

// Adds a buffer over the whole allocation, if one fits.
void resource_try_cover(struct worker *worker, struct allocation *allocation);

// NULL if it has none.
struct resource *resource_pick(struct worker *worker, struct allocation *allocation);
