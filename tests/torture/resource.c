#include "tests/torture/resource.h"

#include <stdlib.h>

#include "tests/gpu/test_gpu.h"
#include "tests/torture/allocation.h"
#include "tests/torture/batch.h"
#include "tests/torture/operations.h"

size_t resource_pick_size(struct worker *worker)
{
    struct random *random = &worker->random;
    if (random_one_in(random, 256))
        return (size_t)MIB + random_below(random, (size_t)(5 * MIB));
    if (worker->torture->options.expect_moves && !random_one_in(random, 4))
        return (size_t)(64 * KIB) + random_size(random, 192 * KIB);
    if (random_one_in(random, 16))
        return (size_t)(64 * KIB) * random_size(random, 8);
    return random_size(random, 64 * KIB);
}

static void create_buffer(struct worker *worker, struct resource *resource, uint32_t route,
                          VkMemoryRequirements2 *needs)
{
    MUST(worker, vkCreateBuffer(worker->device, &resource->buffer_info, NULL, &resource->buffer));
    VkBufferMemoryRequirementsInfo2 by_handle = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, NULL,
                                                 resource->buffer};
    VkDeviceBufferMemoryRequirements by_info = {VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, NULL,
                                                &resource->buffer_info};
    if (route == 0)
        vkGetBufferMemoryRequirements(worker->device, resource->buffer, &needs->memoryRequirements);
    else if (route == 1)
        vkGetBufferMemoryRequirements2(worker->device, &by_handle, needs);
    else
        vkGetDeviceBufferMemoryRequirements(worker->device, &by_info, needs);
}

static void create_image(struct worker *worker, struct resource *resource, uint32_t route,
                         VkMemoryRequirements2 *needs)
{
    MUST(worker, vkCreateImage(worker->device, &resource->image_info, NULL, &resource->image));
    VkImageMemoryRequirementsInfo2 by_handle = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, NULL,
                                                resource->image};
    VkDeviceImageMemoryRequirements by_info = {.sType = VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS,
                                               .pCreateInfo = &resource->image_info};
    if (route == 0)
        vkGetImageMemoryRequirements(worker->device, resource->image, &needs->memoryRequirements);
    else if (route == 1)
        vkGetImageMemoryRequirements2(worker->device, &by_handle, needs);
    else
        vkGetDeviceImageMemoryRequirements(worker->device, &by_info, needs);
}

void resource_create_handle(struct worker *worker, struct resource *resource)
{
    VkMemoryRequirements2 needs = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    uint32_t route = random_below(&worker->random, 3);
    (resource->kind == RESOURCE_BUFFER ? create_buffer : create_image)(worker, resource, route, &needs);
    resource->needs = needs.memoryRequirements;
}

void resource_destroy(struct worker *worker, struct resource *resource)
{
    if (resource->kind == RESOURCE_BUFFER)
        vkDestroyBuffer(worker->device, resource->buffer, NULL);
    else
        vkDestroyImage(worker->device, resource->image, NULL);
    free(resource->texels);
}

static struct resource buffer_make(struct worker *worker, size_t size, VkBufferUsageFlags usage)
{
    struct resource resource = {
        .kind = RESOURCE_BUFFER,
        .size = size,
        .buffer_info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                        .size = size,
                        .usage = usage | VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT},
    };
    resource_create_handle(worker, &resource);
    return resource;
}

static struct resource image_make(struct worker *worker, size_t size_hint)
{
    struct random *random = &worker->random;
    bool linear = random_one_in(random, 3);
    // Seldom, so that memory has been placed before the simulated GPU first asks for its odd alignment.
    uint32_t layers = !linear && random_one_in(random, 128) ? TEST_GPU_ODD_LAYERS : 1;
    size_t texels = size_min(size_hint, ACCESS_MAX / 2) / TEXEL_SIZE / layers + 1;
    uint32_t width = (uint32_t)random_size(random, size_min(texels, 256));
    uint32_t height = (uint32_t)size_min(texels / width, 256);
    struct resource resource = {
        .kind = linear ? RESOURCE_LINEAR_IMAGE : RESOURCE_OPTIMAL_IMAGE,
        .size = (size_t)width * height * layers * TEXEL_SIZE,
        .image_info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                       .imageType = VK_IMAGE_TYPE_2D,
                       .format = VK_FORMAT_R8G8B8A8_UNORM,
                       .extent = {width, height, 1},
                       .mipLevels = 1,
                       .arrayLayers = layers,
                       .samples = VK_SAMPLE_COUNT_1_BIT,
                       .tiling = linear ? VK_IMAGE_TILING_LINEAR : VK_IMAGE_TILING_OPTIMAL,
                       .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT},
    };
    if (!linear)
        resource.texels = worker_calloc(worker, resource.size);
    resource_create_handle(worker, &resource);
    return resource;
}

static struct resource resource_make(struct worker *worker, size_t size, bool addressable)
{
    if (random_one_in(&worker->random, worker->torture->options.expect_moves ? 32 : 3))
        return image_make(worker, size);
    static const VkBufferUsageFlags usages[] = {0, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT,
                                                VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
                                                VK_BUFFER_USAGE_VERTEX_BUFFER_BIT};
    VkBufferUsageFlags usage = usages[random_below(&worker->random, COUNT_OF(usages))];
    addressable &= !worker->torture->options.no_addresses;
    return buffer_make(worker, size, usage | (addressable ? VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT : 0));
}

bool resource_has_address(const struct resource *resource)
{
    return resource->buffer_info.usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
}

VkDeviceAddress resource_query_address(const struct worker *worker, const struct resource *resource)
{
    VkBufferDeviceAddressInfo info = {VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, NULL, resource->buffer};
    return resource_has_address(resource) ? vkGetBufferDeviceAddress(worker->device, &info) : 0;
}

bool resource_bind_handle(struct worker *worker, struct resource *resource, VkDeviceMemory memory)
{
    VkDevice device = worker->device;
    VkBindBufferMemoryInfo buffer = {VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, NULL, resource->buffer,
                                     memory, resource->offset};
    VkBindImageMemoryInfo image = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, resource->image, memory,
                                   resource->offset};
    bool newer = random_one_in(&worker->random, 2);
    VkResult result;
    if (resource->kind == RESOURCE_BUFFER)
        result = newer ? vkBindBufferMemory2(device, 1, &buffer)
                       : vkBindBufferMemory(device, resource->buffer, memory, resource->offset);
    else
        result = newer ? vkBindImageMemory2(device, 1, &image)
                       : vkBindImageMemory(device, resource->image, memory, resource->offset);
    const struct torture *torture = worker->torture;
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY && torture->options.may_spill &&
        torture->usable_types & ~resource->needs.memoryTypeBits)
        return false;
    // An image that the allocation's place does not suit needs room for another.
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY && torture->options.may_run_out &&
        resource->kind == RESOURCE_OPTIMAL_IMAGE)
        return false;
    worker_require_success(worker, result, "a bind");
    resource->address = resource_query_address(worker, resource);
    return true;
}

struct resource *resource_bind(struct worker *worker, struct allocation *allocation,
                               const struct resource *resource, size_t offset)
{
    struct resource *bound = &allocation->resources[allocation->resource_count];
    *bound = *resource;
    bound->offset = offset;
    if (!resource_bind_handle(worker, bound, allocation->memory))
        return NULL;
    allocation->resource_count++;
    return bound;
}

// The bytes that it surely occupies: it may need fewer than were reported.
static struct range certain_range(const struct resource *resource, size_t offset)
{
    return (struct range){offset, offset + resource->size};
}

// Vulkan lets a linear and a non-linear resource share a page without overlapping, but the simulated GPU
// takes that for the layer's mistake. So such a pair either overlaps outright or keeps to its own pages.
static bool resource_fits(const struct worker *worker, const struct allocation *allocation,
                          const struct resource *resource, size_t offset)
{
    if (offset + resource->needs.size > allocation->size ||
        !(resource->needs.memoryTypeBits & 1u << allocation->type) ||
        (resource_has_address(resource) && !allocation->addressable))
        return false;
    struct range pages = range_widen((struct range){offset, offset + (size_t)resource->needs.size},
                                     worker->torture->harness.properties.limits.bufferImageGranularity);
    for (uint32_t i = 0; i < allocation->resource_count; i++) {
        const struct resource *other = &allocation->resources[i];
        if ((other->kind == RESOURCE_OPTIMAL_IMAGE) != (resource->kind == RESOURCE_OPTIMAL_IMAGE) &&
            ranges_overlap(pages, resource_range(other)) &&
            !ranges_overlap(certain_range(resource, offset), certain_range(other, other->offset)))
            return false;
    }
    return true;
}

struct resource *resource_pick(struct worker *worker, struct allocation *allocation)
{
    if (!allocation || allocation->resource_count == 0)
        return NULL;
    return &allocation->resources[random_below(&worker->random, allocation->resource_count)];
}

// Right after another resource, on top of it, at the very end, or anywhere.
static size_t pick_offset(struct worker *worker, struct allocation *allocation,
                          const struct resource *resource)
{
    size_t alignment = (size_t)resource->needs.alignment;
    size_t slack = allocation->size - size_min((size_t)resource->needs.size, allocation->size);
    const struct resource *other = resource_pick(worker, allocation);
    size_t wanted[] = {other ? resource_range(other).end + alignment - 1 : 0, other ? other->offset : 0,
                       slack, random_below(&worker->random, slack + 1)};
    return wanted[random_below(&worker->random, COUNT_OF(wanted))] / alignment * alignment;
}

static bool allocation_has_room(const struct allocation *allocation)
{
    return allocation && !allocation->dedicated && allocation->resource_count < ALLOCATION_RESOURCES_MAX;
}

static bool try_bind(struct worker *worker, struct allocation *allocation, const struct resource *resource)
{
    size_t offset = pick_offset(worker, allocation, resource);
    return resource_fits(worker, allocation, resource, offset) &&
           resource_bind(worker, allocation, resource, offset);
}

void resource_try_cover(struct worker *worker, struct allocation *allocation)
{
    if (!allocation_has_room(allocation))
        return;
    struct resource buffer = buffer_make(worker, allocation->size, 0);
    if (!try_bind(worker, allocation, &buffer))
        resource_destroy(worker, &buffer);
}

bool operation_create(struct worker *worker)
{
    if (worker->unbound_count == UNBOUND_MAX)
        return false;
    bool addressable = random_one_in(&worker->random, 8);
    worker->unbound[worker->unbound_count++] = resource_make(worker, resource_pick_size(worker), addressable);
    return true;
}

// A resource from earlier goes into memory that was allocated without it in mind.
bool operation_bind_late(struct worker *worker)
{
    struct allocation *allocation = allocation_pick(worker);
    if (worker->unbound_count == 0 || !allocation_has_room(allocation))
        return false;
    struct resource *resource = &worker->unbound[random_below(&worker->random, worker->unbound_count)];
    if (!try_bind(worker, allocation, resource))
        return false;
    *resource = worker->unbound[--worker->unbound_count];
    return true;
}

bool operation_suballocate(struct worker *worker)
{
    struct allocation *allocation = allocation_pick(worker);
    if (!allocation_has_room(allocation))
        return false;
    size_t size = allocation->size / random_size(&worker->random, 16);
    struct resource resource = resource_make(worker, size ? size : 1, allocation->addressable);
    if (try_bind(worker, allocation, &resource))
        return true;
    resource_destroy(worker, &resource);
    return false;
}

// The bytes stay in the model: they must still be there when something else is bound over them.
bool operation_destroy(struct worker *worker)
{
    struct allocation *allocation = allocation_pick(worker);
    struct resource *resource = resource_pick(worker, allocation);
    if (!resource || allocation->dedicated || batch_is_using(worker, allocation))
        return false;
    resource_destroy(worker, resource);
    *resource = allocation->resources[--allocation->resource_count];
    return true;
}
