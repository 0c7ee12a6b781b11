#include "tests/torture/model.h"

#include <inttypes.h>
#include <string.h>

#define USUAL_ACCESS_MAX 4096

struct range model_pick_range(struct worker *worker, struct range whole)
{
    struct random *random = &worker->random;
    size_t most = size_min(range_size(whole), ACCESS_MAX);
    size_t size = random_one_in(random, 4) ? most : random_size(random, size_min(most, USUAL_ACCESS_MAX));
    size_t slack = range_size(whole) - size;
    size_t skip =
        random_one_in(random, 2) ? random_below(random, slack + 1) : slack * random_below(random, 2);
    return (struct range){whole.begin + skip, whole.begin + skip + size};
}

struct range resource_range(const struct resource *resource)
{
    return (struct range){resource->offset, resource->offset + (size_t)resource->needs.size};
}

// Linear and non-linear resources alias if they share a page.
static struct range pages_of(const struct worker *worker, struct range range)
{
    return range_widen(range, worker->torture->harness.properties.limits.bufferImageGranularity);
}

void model_write(const struct worker *worker, struct allocation *allocation, struct range range,
                 const uint8_t *bytes, const uint8_t *known)
{
    memcpy(allocation->expected + range.begin, bytes, range_size(range));
    if (known)
        memcpy(allocation->known + range.begin, known, range_size(range));
    else
        memset(allocation->known + range.begin, 0xff, range_size(range));
    for (uint32_t i = 0; i < allocation->resource_count; i++) {
        struct resource *other = &allocation->resources[i];
        if (other->kind == RESOURCE_OPTIMAL_IMAGE &&
            ranges_overlap(pages_of(worker, range), resource_range(other)))
            other->defined = false;
    }
}

void model_device_write(const struct worker *worker, struct allocation *allocation, struct range range,
                        const uint8_t *bytes, const uint8_t *known)
{
    model_write(worker, allocation, range, bytes, known);
    if (!worker->torture->executes)
        memset(allocation->known + range.begin, 0, range_size(range));
}

void model_claim_for_image(const struct worker *worker, struct allocation *allocation, struct resource *image)
{
    struct range own = resource_range(image), pages = pages_of(worker, own);
    struct range spoiled = image->kind == RESOURCE_OPTIMAL_IMAGE ? pages : own;
    memset(allocation->known + spoiled.begin, 0, size_min(spoiled.end, allocation->size) - spoiled.begin);
    for (uint32_t i = 0; i < allocation->resource_count; i++) {
        struct resource *other = &allocation->resources[i];
        if (ranges_overlap(other->kind == image->kind ? own : pages, resource_range(other)))
            other->defined = false;
    }
    image->defined = true;
}

bool model_knows_any(const struct allocation *allocation, struct range range)
{
    return memchr(allocation->known + range.begin, 0xff, range_size(range));
}

struct sighting model_sighting(const struct allocation *allocation, const char *route, size_t offset)
{
    return (struct sighting){route, allocation->memory, allocation->size, allocation->type, offset};
}

void model_compare(struct worker *worker, const struct sighting *sighting, const uint8_t *actual,
                   const uint8_t *expected, const uint8_t *known, size_t size)
{
    // Without a branch, so that it is vectorised.
    uint8_t difference = 0;
    uint32_t checked = 0;
    for (size_t i = 0; i < size; i++) {
        difference |= (uint8_t)((actual[i] ^ expected[i]) & known[i]);
        checked += known[i] & 1u;
    }
    worker->tally.bytes_checked += checked;
    for (size_t i = 0; difference && i < size; i++)
        if (known[i] && actual[i] != expected[i])
            worker_fail(worker,
                        "%s at %zu of memory %#" PRIx64
                        " (%zu bytes, type %u): byte %zu of %zu is 0x%02x, not 0x%02x",
                        sighting->route, sighting->offset, (uint64_t)sighting->memory, sighting->memory_size,
                        sighting->type, i, size, actual[i], expected[i]);
}
