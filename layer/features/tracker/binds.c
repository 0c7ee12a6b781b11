// Following binds, in the program's own terms: its allocation, and the offset in that.
#include "layer/base/chain.h"
#include "layer/core/bind/requirements.h"
#include "layer/features/tracker/hash.h"
#include "layer/features/tracker/tracker.h"

// Colour or depth, stencil, metadata, or three planes.
#define SPARSE_ASPECTS_MAX 8
// A page's part number is its index plus one of these. A tile's is a hash with the highest bit set.
#define FIRST_PAGE UINT64_C(1)
#define FIRST_METADATA_PAGE (UINT64_C(1) << 62)
#define TILE_BIT (UINT64_C(1) << 63)

static VkMemoryRequirements requirements_of(struct tracker *tracker, enum resource_kind kind, uint64_t handle,
                                            VkImageAspectFlagBits plane)
{
    if (kind == RESOURCE_IMAGE)
        return needs_of_image(tracker->core, (VkImage)handle, plane).driver;
    const struct device *device = tracker->core->device;
    VkMemoryRequirements requirements;
    device->next.GetBufferMemoryRequirements(device->handle, (VkBuffer)handle, &requirements);
    return requirements;
}

// The driver is asked for the size only now, since some external images may not be asked about earlier.
static void note_bind(struct tracker *tracker, enum resource_kind kind, uint64_t handle,
                      VkImageAspectFlagBits plane, VkDeviceMemory memory, uint64_t offset)
{
    const struct range *range = handles_find(&tracker->core->handles, memory);
    if (!range)
        return;
    uint64_t size = requirements_of(tracker, kind, handle, plane).size;
    struct records *records = tracker_lock(tracker);
    struct tracked_resource *resource = tracker_find_locked(tracker, kind, handle);
    if (resource && kind == RESOURCE_IMAGE)
        resource->description.size = size + (plane ? resource->description.size : 0);
    if (resource)
        records_bind(records, resource, plane, range, offset, size);
    tracker_unlock(tracker);
}

#define BIND_ONE(function, Object, kind)                                                                     \
    static VKAPI_ATTR VkResult VKAPI_CALL function(VkDevice handle, Vk##Object object,                       \
                                                   VkDeviceMemory memory, VkDeviceSize offset)               \
    {                                                                                                        \
        struct tracker *tracker = tracker_from(handle);                                                      \
        VkResult result = tracker->inner->Bind##Object##Memory(handle, object, memory, offset);              \
        if (result == VK_SUCCESS)                                                                            \
            note_bind(tracker, kind, (uint64_t)object, 0, memory, offset);                                   \
        return result;                                                                                       \
    }

BIND_ONE(bind_buffer, Buffer, RESOURCE_BUFFER)
BIND_ONE(bind_image, Image, RESOURCE_IMAGE)

static bool has_succeeded(const void *chain, VkResult batch_result)
{
    const VkBindMemoryStatusKHR *own =
        batch_result == VK_SUCCESS ? NULL : chain_find(chain, STRUCTURE_TYPE_BIND_MEMORY_STATUS);
    return (own ? *own->pResult : batch_result) == VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL bind_buffers(VkDevice handle, uint32_t count,
                                                   const VkBindBufferMemoryInfo *infos)
{
    struct tracker *tracker = tracker_from(handle);
    VkResult result = tracker->inner->BindBufferMemory2(handle, count, infos);
    for (const VkBindBufferMemoryInfo *info = infos; info < infos + count; info++)
        if (has_succeeded(info->pNext, result))
            note_bind(tracker, RESOURCE_BUFFER, (uint64_t)info->buffer, 0, info->memory, info->memoryOffset);
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL bind_images(VkDevice handle, uint32_t count,
                                                  const VkBindImageMemoryInfo *infos)
{
    struct tracker *tracker = tracker_from(handle);
    VkResult result = tracker->inner->BindImageMemory2(handle, count, infos);
    for (const VkBindImageMemoryInfo *info = infos; info < infos + count; info++) {
        const VkBindImagePlaneMemoryInfo *plane =
            chain_find(info->pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO);
        if (has_succeeded(info->pNext, result))
            note_bind(tracker, RESOURCE_IMAGE, (uint64_t)info->image, plane ? plane->planeAspect : 0,
                      info->memory, info->memoryOffset);
    }
    return result;
}

// A sparse resource is followed page by page, so that any later bind simply replaces what it overlaps.
struct sparse_target {
    struct tracker *tracker;
    enum resource_kind kind;
    uint64_t handle;
    uint64_t size, page;
};

static struct sparse_target sparse_target_of(struct tracker *tracker, enum resource_kind kind,
                                             uint64_t handle)
{
    VkMemoryRequirements whole = requirements_of(tracker, kind, handle, 0);
    return (struct sparse_target){tracker, kind, handle, whole.size, max_u64(whole.alignment, 1)};
}

// NULL if it is not tracked. The lock is held either way.
static struct tracked_resource *lock_target(const struct sparse_target *target)
{
    tracker_lock(target->tracker);
    struct tracked_resource *resource = tracker_find_locked(target->tracker, target->kind, target->handle);
    if (resource && target->kind == RESOURCE_IMAGE)
        resource->description.size = target->size;
    return resource;
}

// It looks at each slot of the table, which suits a range that has more parts than that.
static void unbind_parts_between(struct records *records, struct tracked_resource *resource, uint64_t first,
                                 uint64_t count)
{
    for (uint32_t slot = 0; slot < resource->parts.capacity;) {
        uint64_t part = resource->parts.entries[slot].handle;
        if (part - first < count)
            records_bind(records, resource, part, NULL, 0, 0); // another may move into the slot
        else
            slot++;
    }
}

static void note_pages(const struct sparse_target *target, const VkSparseMemoryBind *bind)
{
    struct records *records = target->tracker->records;
    const struct range *range = handles_find(&target->tracker->core->handles, bind->memory);
    uint64_t page = target->page, count = bind->size / page + (bind->size % page != 0);
    uint64_t first = bind->resourceOffset / page +
                     (bind->flags & VK_SPARSE_MEMORY_BIND_METADATA_BIT ? FIRST_METADATA_PAGE : FIRST_PAGE);
    struct tracked_resource *resource = lock_target(target);
    // An opaque bind of the whole range replaces the tiles too.
    if (resource && first == FIRST_PAGE && bind->size >= target->size)
        unbind_parts_between(records, resource, TILE_BIT, TILE_BIT);
    if (resource && !range && count > resource->parts.capacity)
        unbind_parts_between(records, resource, first, count);
    else if (resource)
        for (uint64_t i = 0; i < count; i++)
            records_bind(records, resource, first + i, range, bind->memoryOffset + i * page,
                         min_u64(page, bind->size - i * page));
    tracker_unlock(target->tracker);
}

static void note_tiles(const struct sparse_target *target, const VkSparseImageMemoryBind *bind,
                       VkExtent3D tile)
{
    const struct range *range = handles_find(&target->tracker->core->handles, bind->memory);
    const VkImageSubresource *subresource = &bind->subresource;
    uint64_t base = hash_bytes(subresource, sizeof *subresource), offset = bind->memoryOffset;
    struct tracked_resource *resource = lock_target(target);
    for (uint64_t z = 0; resource && z < bind->extent.depth; z += tile.depth) {
        for (uint64_t y = 0; y < bind->extent.height; y += tile.height) {
            uint64_t row =
                hash_add(hash_add(base, z + (uint32_t)bind->offset.z), y + (uint32_t)bind->offset.y);
            for (uint64_t x = 0; x < bind->extent.width; x += tile.width, offset += target->page)
                records_bind(target->tracker->records, resource,
                             hash_add(row, x + (uint32_t)bind->offset.x) | TILE_BIT, range, offset,
                             target->page);
        }
    }
    tracker_unlock(target->tracker);
}

static void note_image_binds(struct tracker *tracker, const VkSparseImageMemoryBindInfo *list)
{
    const struct device *device = tracker->core->device;
    struct sparse_target target = sparse_target_of(tracker, RESOURCE_IMAGE, (uint64_t)list->image);
    VkSparseImageMemoryRequirements aspects[SPARSE_ASPECTS_MAX];
    uint32_t count = SPARSE_ASPECTS_MAX;
    device->next.GetImageSparseMemoryRequirements(device->handle, list->image, &count, aspects);
    for (uint32_t i = 0; i < list->bindCount; i++) {
        for (uint32_t j = 0; j < count; j++) {
            VkExtent3D tile = aspects[j].formatProperties.imageGranularity;
            if (aspects[j].formatProperties.aspectMask & list->pBinds[i].subresource.aspectMask &&
                tile.width && tile.height && tile.depth)
                note_tiles(&target, &list->pBinds[i], tile);
        }
    }
}

static void note_opaque_binds(struct tracker *tracker, enum resource_kind kind, uint64_t handle,
                              uint32_t count, const VkSparseMemoryBind *binds)
{
    struct sparse_target target = sparse_target_of(tracker, kind, handle);
    for (uint32_t i = 0; i < count; i++)
        note_pages(&target, &binds[i]);
}

static void note_batch(struct tracker *tracker, const VkBindSparseInfo *info)
{
    for (uint32_t i = 0; i < info->bufferBindCount; i++) {
        const VkSparseBufferMemoryBindInfo *list = &info->pBufferBinds[i];
        note_opaque_binds(tracker, RESOURCE_BUFFER, (uint64_t)list->buffer, list->bindCount, list->pBinds);
    }
    for (uint32_t i = 0; i < info->imageOpaqueBindCount; i++) {
        const VkSparseImageOpaqueMemoryBindInfo *list = &info->pImageOpaqueBinds[i];
        note_opaque_binds(tracker, RESOURCE_IMAGE, (uint64_t)list->image, list->bindCount, list->pBinds);
    }
    for (uint32_t i = 0; i < info->imageBindCount; i++)
        note_image_binds(tracker, &info->pImageBinds[i]);
}

// They are noted first: once the driver has them, another thread may see the fence and destroy the resource.
static VKAPI_ATTR VkResult VKAPI_CALL bind_sparse(VkQueue queue, uint32_t count,
                                                  const VkBindSparseInfo *infos, VkFence fence)
{
    struct tracker *tracker = tracker_from(queue);
    for (uint32_t i = 0; i < count; i++)
        note_batch(tracker, &infos[i]);
    VkResult result = tracker->inner->QueueBindSparse(queue, count, infos, fence);
    if (result != VK_SUCCESS) {
        tracker_lock(tracker)->missed++;
        tracker_unlock(tracker);
    }
    return result;
}

void binds_wrap(struct device_commands *commands)
{
    commands->BindBufferMemory = bind_buffer;
    commands->BindImageMemory = bind_image;
    commands->BindBufferMemory2 = bind_buffers;
    commands->BindImageMemory2 = bind_images;
    commands->QueueBindSparse = bind_sparse;
}
