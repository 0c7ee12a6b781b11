// The three forms of defragmentation, on a worker's own allocations, while the other workers carry on.
#include <stdlib.h>
#include <string.h>

#include "tests/torture/batch.h"
#include "tests/torture/mapping.h"
#include "tests/torture/operations.h"
#include "tests/torture/resource.h"

#define COMMAND(worker, name) DEVICE_PROC(&(worker)->torture->harness, name)
#define RESOURCES_MAX (WORKER_ALLOCATIONS_MAX * ALLOCATION_RESOURCES_MAX)

static void require_progress(const struct worker *worker, VkResult result, const char *call)
{
    worker_require_success(worker, result == VK_INCOMPLETE ? VK_SUCCESS : result, call);
}

// What a new image covers is undefined until it is written, and its padding stays so.
static void forget_bytes_under(const struct worker *worker, struct allocation *allocation,
                               const struct resource *image)
{
    struct range pages =
        range_widen(resource_range(image), worker->torture->harness.properties.limits.bufferImageGranularity);
    memset(allocation->known + pages.begin, 0, size_min(pages.end, allocation->size) - pages.begin);
}

static void destroy_handles(const struct worker *worker, const struct allocation *allocation)
{
    for (uint32_t i = 0; i < allocation->resource_count; i++) {
        vkDestroyBuffer(worker->device, allocation->resources[i].buffer, NULL);
        vkDestroyImage(worker->device, allocation->resources[i].image, NULL);
    }
}

static void recreate_resources(struct worker *worker, struct allocation *allocation, VkDeviceMemory memory)
{
    for (uint32_t i = 0; i < allocation->resource_count; i++) {
        struct resource *resource = &allocation->resources[i];
        resource_create_handle(worker, resource);
        resource->defined = false;
        if (!resource_bind_handle(worker, resource, memory))
            worker_fail(worker, "an allocation moved to memory that its resource refuses");
    }
}

static bool host_can_copy(const struct worker *worker, const struct allocation *allocation)
{
    for (uint32_t i = 0; i < allocation->resource_count; i++)
        if (allocation->resources[i].kind == RESOURCE_OPTIMAL_IMAGE)
            return false;
    return worker->torture->harness.memory.memoryTypes[allocation->type].propertyFlags &
           VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
}

// Most proposals are for the allocations of other workers, who may be freeing them.
static void answer(struct worker *worker, VkDefragmentationMoveVMA *move)
{
    struct allocation *allocation = NULL;
    for (uint32_t i = 0; i < worker->allocation_count; i++)
        if (worker->allocations[i]->memory == move->srcMemory)
            allocation = worker->allocations[i];
    if (!allocation || !host_can_copy(worker, allocation)) {
        move->operation = VK_DEFRAGMENTATION_MOVE_OPERATION_IGNORE_VMA;
        return;
    }
    void *bytes = worker_calloc(worker, allocation->size);
    MUST(worker,
         COMMAND(worker, vkCopyFromAllocationVMA)(worker->device, move->srcMemory, 0, move->size, bytes));
    MUST(worker,
         COMMAND(worker, vkCopyToAllocationVMA)(worker->device, move->dstMemory, 0, move->size, bytes));
    free(bytes);
    destroy_handles(worker, allocation);
    recreate_resources(worker, allocation, move->dstMemory);
}

static void in_passes(struct worker *worker, const VkDefragmentationInfoVMA *info,
                      VkDefragmentationStatisticsVMA *done)
{
    VkDefragmentationContextVMA context;
    MUST(worker, COMMAND(worker, vkBeginDefragmentationVMA)(worker->device, info, &context));
    VkDefragmentationPassInfoVMA pass = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA};
    do {
        require_progress(worker,
                         COMMAND(worker, vkBeginDefragmentationPassVMA)(worker->device, context, &pass),
                         "vkBeginDefragmentationPassVMA");
        for (uint32_t i = 0; i < pass.moveCount; i++)
            answer(worker, &pass.pMoves[i]);
        if (pass.moveCount > 0)
            require_progress(worker, COMMAND(worker, vkEndDefragmentationPassVMA)(worker->device, context),
                             "vkEndDefragmentationPassVMA");
    } while (pass.moveCount > 0);
    MUST(worker, COMMAND(worker, vkEndDefragmentationVMA)(worker->device, context, done));
}

// The resources go first: one that was left in an old place could share a page with another worker's.
static void by_the_host(struct worker *worker, const VkDefragmentationInfoVMA *info,
                        VkDefragmentationStatisticsVMA *done)
{
    VkDeviceMemory memories[WORKER_ALLOCATIONS_MAX] = {0};
    struct allocation *offered[WORKER_ALLOCATIONS_MAX];
    uint32_t count = 0;
    for (uint32_t i = 0; i < worker->allocation_count; i++) {
        struct allocation *allocation = worker->allocations[i];
        if (host_can_copy(worker, allocation) && !allocation->dedicated) {
            destroy_handles(worker, allocation);
            memories[count] = allocation->memory;
            offered[count++] = allocation;
        }
    }
    require_progress(
        worker, COMMAND(worker, vkDefragmentMemoryVMA)(worker->device, info, count, memories, NULL, done),
        "vkDefragmentMemoryVMA");
    for (uint32_t i = 0; i < count; i++)
        recreate_resources(worker, offered[i], memories[i]);
}

static void adopt_replacements(struct worker *worker, const VkDefragmentationBufferVMA *buffer,
                               const VkDefragmentationImageVMA *image)
{
    for (uint32_t i = 0; i < worker->allocation_count; i++) {
        struct allocation *allocation = worker->allocations[i];
        for (uint32_t j = 0; j < allocation->resource_count; j++) {
            struct resource *resource = &allocation->resources[j];
            VkBuffer new_buffer = resource->buffer ? buffer++->newBuffer : VK_NULL_HANDLE;
            VkImage new_image = resource->image ? image++->newImage : VK_NULL_HANDLE;
            resource->buffer = new_buffer ? new_buffer : resource->buffer;
            resource->image = new_image ? new_image : resource->image;
            if (new_image)
                forget_bytes_under(worker, allocation, resource);
        }
    }
}

static void by_the_device(struct worker *worker, const VkDefragmentationInfoVMA *info,
                          VkDefragmentationStatisticsVMA *done)
{
    VkDefragmentationResourcesInfoVMA resources = {
        .sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA,
        .queue = worker->torture->harness.queue,
        .pBuffers = worker_calloc(worker, RESOURCES_MAX * sizeof *resources.pBuffers),
        .pImages = worker_calloc(worker, RESOURCES_MAX * sizeof *resources.pImages),
    };
    for (uint32_t i = 0; i < worker->allocation_count; i++) {
        for (uint32_t j = 0; j < worker->allocations[i]->resource_count; j++) {
            const struct resource *resource = &worker->allocations[i]->resources[j];
            VkImageLayout layout = resource->defined ? VK_IMAGE_LAYOUT_GENERAL : VK_IMAGE_LAYOUT_UNDEFINED;
            if (resource->buffer)
                resources.pBuffers[resources.bufferCount++].buffer = resource->buffer;
            else
                resources.pImages[resources.imageCount++] =
                    (VkDefragmentationImageVMA){.image = resource->image, .layout = layout};
        }
    }
    pthread_mutex_lock(&worker->torture->queue_lock);
    VkResult result = COMMAND(worker, vkDefragmentResourcesVMA)(worker->device, info, &resources, NULL, done);
    pthread_mutex_unlock(&worker->torture->queue_lock);
    require_progress(worker, result, "vkDefragmentResourcesVMA");
    adopt_replacements(worker, resources.pBuffers, resources.pImages);
    free(resources.pBuffers);
    free(resources.pImages);
}

static void find_mappings_again(struct worker *worker)
{
    for (uint32_t i = 0; i < worker->allocation_count; i++) {
        struct allocation *allocation = worker->allocations[i];
        VkAllocationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA};
        MUST(worker, COMMAND(worker, vkGetAllocationInfoVMA)(worker->device, allocation->memory, &info));
        if (!info.pMappedData != !allocation->mapped)
            worker_fail(worker, "a move gained or lost a mapping");
        if (allocation->mapped)
            allocation->mapped = (uint8_t *)info.pMappedData + allocation->mapping.begin;
    }
}

bool operation_defragment(struct worker *worker)
{
    static void (*const forms[DEFRAGMENTATION_FORMS])(struct worker *, const VkDefragmentationInfoVMA *,
                                                      VkDefragmentationStatisticsVMA *) = {
        in_passes, by_the_host, by_the_device};
    // A context is refused while a pool is busy, so the first form runs alone. The other two may meet.
    static pthread_rwlock_t turns = PTHREAD_RWLOCK_INITIALIZER;
    if (!worker->torture->options.defragment)
        return false;
    batches_finish(worker);
    for (uint32_t i = 0; i < worker->allocation_count; i++)
        mapping_flush(worker, worker->allocations[i]);

    struct random *random = &worker->random;
    VkDefragmentationInfoVMA info = {
        .sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA,
        .algorithm = (VkDefragmentationAlgorithmVMA)random_below(random, 3),
        .maxBytesPerPass = random_one_in(random, 3) ? random_size(random, MIB) : 0,
        .maxMovesPerPass = random_one_in(random, 3) ? 1 + random_below(random, 32) : 0,
    };
    VkDefragmentationStatisticsVMA done = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_STATISTICS_VMA};
    uint32_t form = random_below(random, DEFRAGMENTATION_FORMS);
    (forms[form] == in_passes ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&turns);
    forms[form](worker, &info, &done);
    pthread_rwlock_unlock(&turns);
    worker->tally.moved[form] += done.allocationsMoved;
    find_mappings_again(worker);
    return true;
}
