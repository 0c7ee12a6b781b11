// What memory should hold. Device commands change the model when they are recorded.
#pragma once

#include "tests/torture/torture.h"

// A part of `whole` of at most ACCESS_MAX bytes, often at one of its ends, where a neighbour would be hit.
struct range model_pick_range(struct worker *worker, struct range whole);

struct range resource_range(const struct resource *resource);

// Notes a write through a mapping, a buffer or a linear image. With NULL `known`, all the bytes are.
void model_write(const struct worker *worker, struct allocation *allocation, struct range range,
                 const uint8_t *bytes, const uint8_t *known);
void model_device_write(const struct worker *worker, struct allocation *allocation, struct range range,
                        const uint8_t *bytes, const uint8_t *known);

// Notes that an image is about to be written, which leaves all that it aliases undefined.
void model_claim_for_image(const struct worker *worker, struct allocation *allocation,
                           struct resource *image);

bool model_knows_any(const struct allocation *allocation, struct range range);

// Where bytes were read, for the message.
struct sighting {
    const char *route;
    VkDeviceMemory memory;
    size_t memory_size;
    uint32_t type;
    size_t offset;
};

struct sighting model_sighting(const struct allocation *allocation, const char *route, size_t offset);
void model_compare(struct worker *worker, const struct sighting *sighting, const uint8_t *actual,
                   const uint8_t *expected, const uint8_t *known, size_t size);
