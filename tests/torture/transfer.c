#include "tests/torture/transfer.h"

#include <string.h>

#include "tests/torture/allocation.h"
#include "tests/torture/batch.h"
#include "tests/torture/operations.h"
#include "tests/torture/resource.h"

static struct range buffer_range(const struct resource *buffer)
{
    return (struct range){buffer->offset, buffer->offset + buffer->size};
}

static void buffer_write(struct worker *worker, struct allocation *allocation, const struct resource *buffer)
{
    struct range range = model_pick_range(worker, buffer_range(buffer));
    size_t size = range_size(range), offset = range.begin - buffer->offset;
    struct staged staged = batch_stage_upload(worker, size);
    VkCommandBuffer commands = batch_use(worker, allocation, NULL);
    if (offset % 4 == 0 && size % 4 == 0 && random_one_in(&worker->random, 2)) {
        uint32_t word = (uint32_t)random_next(&worker->random);
        for (size_t i = 0; i < size; i += sizeof word)
            memcpy(staged.bytes + i, &word, sizeof word);
        vkCmdFillBuffer(commands, buffer->buffer, offset, size, word);
    } else {
        random_fill(&worker->random, staged.bytes, size);
        vkCmdCopyBuffer(commands, staged.buffer, buffer->buffer, 1,
                        &(VkBufferCopy){staged.offset, offset, size});
    }
    model_device_write(worker, allocation, range, staged.bytes, NULL);
}

static void buffer_check(struct worker *worker, struct allocation *allocation, const struct resource *buffer,
                         struct range range)
{
    size_t size = range_size(range);
    struct staged staged =
        batch_stage_readback(worker, size, model_sighting(allocation, "buffer", range.begin));
    memcpy(staged.expected, allocation->expected + range.begin, size);
    memcpy(staged.known, allocation->known + range.begin, size);
    VkBufferCopy copy = {range.begin - buffer->offset, staged.offset, size};
    vkCmdCopyBuffer(batch_use(worker, allocation, NULL), buffer->buffer, staged.buffer, 1, &copy);
    if (resource_query_address(worker, buffer) != buffer->address)
        worker_fail(worker, "a buffer's device address has changed");
}

static VkBufferImageCopy image_region(const struct resource *image, const struct staged *staged)
{
    return (VkBufferImageCopy){
        .bufferOffset = staged->offset,
        .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, image->image_info.arrayLayers},
        .imageExtent = image->image_info.extent,
    };
}

// Where in its allocation a linear image's rows are. The host and buffers see the same bytes there.
struct rows {
    size_t first, pitch, size;
};

static struct rows image_rows(const struct worker *worker, const struct resource *image)
{
    VkSubresourceLayout layout;
    vkGetImageSubresourceLayout(worker->device, image->image,
                                &(VkImageSubresource){.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT}, &layout);
    return (struct rows){image->offset + (size_t)layout.offset, (size_t)layout.rowPitch,
                         (size_t)image->image_info.extent.width * TEXEL_SIZE};
}

static void image_write(struct worker *worker, struct allocation *allocation, struct resource *image)
{
    struct staged staged = batch_stage_upload(worker, image->size);
    random_fill(&worker->random, staged.bytes, image->size);
    VkCommandBuffer commands = batch_use(worker, allocation, NULL);
    VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .oldLayout = VK_IMAGE_LAYOUT_UNDEFINED,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .image = image->image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, VK_REMAINING_ARRAY_LAYERS},
    };
    if (!image->defined)
        vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0,
                             NULL, 0, NULL, 1, &barrier);
    VkBufferImageCopy region = image_region(image, &staged);
    vkCmdCopyBufferToImage(commands, staged.buffer, image->image, VK_IMAGE_LAYOUT_GENERAL, 1, &region);

    model_claim_for_image(worker, allocation, image);
    if (image->kind == RESOURCE_OPTIMAL_IMAGE) {
        memcpy(image->texels, staged.bytes, image->size);
        return;
    }
    struct rows rows = image_rows(worker, image);
    for (size_t at = rows.first, done = 0; done < image->size; at += rows.pitch, done += rows.size)
        model_device_write(worker, allocation, (struct range){at, at + rows.size}, staged.bytes + done, NULL);
}

static bool image_check(struct worker *worker, struct allocation *allocation, const struct resource *image)
{
    if (!image->defined)
        return false;
    bool optimal = image->kind == RESOURCE_OPTIMAL_IMAGE;
    struct sighting sighting =
        model_sighting(allocation, optimal ? "optimal image" : "linear image", image->offset);
    struct staged staged = batch_stage_readback(worker, image->size, sighting);
    if (optimal) {
        memcpy(staged.expected, image->texels, image->size);
        memset(staged.known, 0xff, image->size);
    } else {
        struct rows rows = image_rows(worker, image);
        for (size_t at = rows.first, done = 0; done < image->size; at += rows.pitch, done += rows.size) {
            memcpy(staged.expected + done, allocation->expected + at, rows.size);
            memcpy(staged.known + done, allocation->known + at, rows.size);
        }
    }
    VkBufferImageCopy region = image_region(image, &staged);
    vkCmdCopyImageToBuffer(batch_use(worker, allocation, NULL), image->image, VK_IMAGE_LAYOUT_GENERAL,
                           staged.buffer, 1, &region);
    return true;
}

void transfer_write(struct worker *worker, struct allocation *allocation, struct resource *resource)
{
    if (resource->kind == RESOURCE_BUFFER)
        buffer_write(worker, allocation, resource);
    else
        image_write(worker, allocation, resource);
}

void transfer_check_all(struct worker *worker, struct allocation *allocation, const struct resource *resource)
{
    if (resource->kind != RESOURCE_BUFFER) {
        image_check(worker, allocation, resource);
        return;
    }
    struct range whole = buffer_range(resource);
    for (size_t begin = whole.begin; begin < whole.end; begin += ACCESS_MAX) {
        struct range part = {begin, size_min(begin + ACCESS_MAX, whole.end)};
        if (model_knows_any(allocation, part))
            buffer_check(worker, allocation, resource, part);
    }
}

bool operation_device_write(struct worker *worker)
{
    struct allocation *allocation = allocation_pick(worker);
    struct resource *resource = resource_pick(worker, allocation);
    if (resource)
        transfer_write(worker, allocation, resource);
    return resource;
}

bool operation_device_read(struct worker *worker)
{
    struct allocation *allocation = allocation_pick(worker);
    const struct resource *resource = resource_pick(worker, allocation);
    if (!resource)
        return false;
    if (resource->kind != RESOURCE_BUFFER)
        return image_check(worker, allocation, resource);
    buffer_check(worker, allocation, resource, model_pick_range(worker, buffer_range(resource)));
    return true;
}

bool operation_device_copy(struct worker *worker)
{
    struct allocation *from = allocation_pick(worker);
    struct allocation *to = random_one_in(&worker->random, 4) ? from : allocation_pick(worker);
    const struct resource *source = resource_pick(worker, from), *target = resource_pick(worker, to);
    if (!source || !target || source->kind != RESOURCE_BUFFER || target->kind != RESOURCE_BUFFER)
        return false;
    struct range read = model_pick_range(worker, buffer_range(source));
    struct range written = model_pick_range(worker, buffer_range(target));
    size_t size = size_min(range_size(read), range_size(written));
    if (from == to && ranges_overlap(read, written))
        return false;
    VkBufferCopy copy = {read.begin - source->offset, written.begin - target->offset, size};
    vkCmdCopyBuffer(batch_use(worker, from, to), source->buffer, target->buffer, 1, &copy);
    model_device_write(worker, to, (struct range){written.begin, written.begin + size},
                       from->expected + read.begin, from->known + read.begin);
    return true;
}
