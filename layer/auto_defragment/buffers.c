#include "layer/auto_defragment/buffers.h"

#include "layer/auto_defragment/features.h"
#include "layer/auto_defragment/misfit.h"
#include "layer/auto_defragment/pins.h"
#include "layer/base/chain.h"
#include "layer/bind/fit.h"
#include "layer/bind/requirements.h"
#include "layer/device.h"

// Each sparse buffer costs the kernel a mapping or two, of which a process may have only so many.
#define LEAST_SIZE (UINT64_C(64) << 10)

// A buffer with no other usage is filled through a mapping, which usually stays.
#define HOST_FILLED_USAGE (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT)

// Left out are descriptor buffers and video, which have rules of their own for sparse memory, and
// acceleration structures, which the host may build.
#define MOVABLE_USAGE                                                                                        \
    (BUFFER_USAGE_OF_VULKAN_1_0 | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |                                \
     VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT | VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT |     \
     VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT |                                             \
     VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR |                                                          \
     VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR)

static VkResult create(const struct device *device, VkBufferCreateInfo info, bool sparse,
                       const VkAllocationCallbacks *callbacks, VkBuffer *buffer, VkMemoryRequirements *needs)
{
    if (sparse)
        info.flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT |
                     (device->auto_defragment.aliasing ? VK_BUFFER_CREATE_SPARSE_ALIASED_BIT : 0);
    VkResult result = device->next.CreateBuffer(device->handle, &info, callbacks, buffer);
    if (result == VK_SUCCESS)
        device->next.GetBufferMemoryRequirements(device->handle, *buffer, needs);
    return result;
}

static VkResult probe(const struct device *device, bool sparse, VkMemoryRequirements *needs)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = LEAST_SIZE,
                               .usage = BUFFER_USAGE_OF_VULKAN_1_0};
    VkBuffer buffer = VK_NULL_HANDLE;
    VkResult result = create(device, info, sparse, device_callbacks(device), &buffer, needs);
    if (result == VK_SUCCESS)
        device->next.DestroyBuffer(device->handle, buffer, device_callbacks(device));
    return result;
}

VkResult buffers_start(struct device *device)
{
    if (!device->queues.plan.binds_sparse)
        return VK_SUCCESS;
    VkMemoryRequirements plain;
    struct needs sparse = {0};
    VkResult result = probe(device, false, &plain);
    if (result == VK_SUCCESS)
        result = probe(device, true, &sparse.driver);
    if (result != VK_SUCCESS)
        return result;
    // Which type a buffer will be bound to is unknown when it is created.
    if (sparse.driver.memoryTypeBits != plain.memoryTypeBits) {
        features_explain(device, "sparse buffers accept other memory types than plain ones");
        return VK_SUCCESS;
    }
    struct auto_defragment *state = &device->auto_defragment;
    state->page = power_of_two_ceiling(sparse.driver.alignment);
    state->least_size = max_u64(state->page, LEAST_SIZE);
    // A program with sparse resources of its own keeps most of the address space.
    state->address_room = device->physical->properties.limits.sparseAddressSpaceSize /
                          (device->capabilities.sparse_binding ? 4 : 1);
    // From now on every allocation that can hold a sparse buffer starts on a page.
    alignments_report(device, &sparse);
    return VK_SUCCESS;
}

void buffers_finish(struct device *device)
{
    struct handle_map *buffers = &device->auto_defragment.buffers;
    for (uint32_t i = 0; i < buffers->capacity; i++)
        if (buffers->entries[i].handle)
            host_release(&device->host, (void *)(uintptr_t)buffers->entries[i].value);
    handle_map_finish(buffers, &device->host);
    side_table_finish(&device->auto_defragment.tenants, &device->host, NULL);
}

// Vulkan promises one alignment for all buffers of equal flags and usage, and no less for more usage. So a
// program may learn it from a buffer that stays plain, and bind a sparse one by it.
unsigned buffers_traits(const struct device *device, const VkBufferCreateInfo *info)
{
    return device->auto_defragment.page && !info->flags &&
                   buffer_usage_of(info) & ~(uint64_t)HOST_FILLED_USAGE
               ? TRAIT_PAGED
               : 0;
}

static bool is_eligible(const struct device *device, const VkBufferCreateInfo *info)
{
    const VkBaseInStructure *link = info->pNext;
    return info->size >= device->auto_defragment.least_size &&
           !(buffer_usage_of(info) & ~(uint64_t)MOVABLE_USAGE) &&
           (!link || (link->sType == STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2 && !link->pNext));
}

static bool reserve(struct device *device, uint64_t size)
{
    struct auto_defragment *state = &device->auto_defragment;
    lock_acquire(&state->lock);
    bool reserved = !state->met_misfit && !state->stopped && size <= state->address_room &&
                    handle_map_reserve(&state->buffers, &device->host);
    state->address_room -= reserved ? size : 0;
    lock_release(&state->lock);
    return reserved;
}

// `buffer` is NULL if it was not made after all.
static void record_reserved(struct auto_defragment *state, const struct sparse_buffer *buffer, uint64_t size)
{
    lock_acquire(&state->lock);
    if (buffer) {
        handle_map_put_reserved(&state->buffers, (uint64_t)buffer->handle, (uintptr_t)buffer);
    } else {
        handle_map_cancel(&state->buffers);
        state->address_room += size;
    }
    lock_release(&state->lock);
}

static void make_sparse(struct device *device, const VkBufferCreateInfo *info,
                        const VkAllocationCallbacks *callbacks, VkBuffer *buffer)
{
    struct auto_defragment *state = &device->auto_defragment;
    VkMemoryRequirements plain;
    device->next.GetBufferMemoryRequirements(device->handle, *buffer, &plain);
    uint64_t size = align_up(plain.size, state->page);
    if (plain.size > POOL_MAX_SIZE || !reserve(device, size))
        return;

    struct sparse_buffer *record = host_allocate(&device->host, sizeof *record);
    VkMemoryRequirements sparse;
    bool created = record && create(device, *info, true, callbacks, &record->handle, &sparse) == VK_SUCCESS;
    bool suits = created && sparse.memoryTypeBits == plain.memoryTypeBits &&
                 sparse.alignment <= state->page && sparse.size == size;
    if (created)
        device->next.DestroyBuffer(device->handle, suits ? *buffer : record->handle, callbacks);
    if (suits) {
        *record = (struct sparse_buffer){.handle = record->handle, .size = size};
        *buffer = record->handle;
    } else {
        host_release(&device->host, record);
    }
    record_reserved(state, suits ? record : NULL, size);
}

VkResult buffers_create(struct device *device, const VkBufferCreateInfo *info,
                        const VkAllocationCallbacks *callbacks, VkBuffer *buffer)
{
    VkResult result = device->next.CreateBuffer(device->handle, info, callbacks, buffer);
    if (result == VK_SUCCESS && buffers_traits(device, info) && is_eligible(device, info))
        make_sparse(device, info, callbacks, buffer);
    return result;
}

unsigned buffers_traits_of_new(struct device *device, VkBuffer buffer)
{
    struct auto_defragment *state = &device->auto_defragment;
    lock_acquire(&state->lock);
    bool is_sparse = handle_map_find(&state->buffers, (uint64_t)buffer);
    lock_release(&state->lock);
    return is_sparse ? TRAIT_MADE_SPARSE : 0;
}

bool buffers_is_sparse(struct device *device, VkBuffer buffer)
{
    return device->auto_defragment.page && traits_of_buffer(device, buffer) & TRAIT_MADE_SPARSE;
}

static struct sparse_buffer *find_locked(const struct auto_defragment *state, VkBuffer handle)
{
    return (struct sparse_buffer *)(uintptr_t)*handle_map_find(&state->buffers, (uint64_t)handle);
}

struct sparse_buffer *buffers_first_in_locked(const struct device *device, const struct range *range)
{
    return side_table_get(&device->auto_defragment.tenants, range);
}

// This cannot fail: watching the allocation made its slot.
static void set_first_locked(struct device *device, const struct range *range, struct sparse_buffer *first)
{
    side_table_set(&device->auto_defragment.tenants, &device->host, range, first);
}

static bool overlaps_any(const struct sparse_buffer *buffer)
{
    for (const struct sparse_buffer *other = buffer->next; other; other = other->next)
        if (buffer->offset < other->offset + other->size && other->offset < buffer->offset + buffer->size)
            return true;
    return false;
}

static void move_in_locked(struct device *device, struct sparse_buffer *buffer, struct range *range,
                           uint64_t offset)
{
    buffer->home = range;
    buffer->offset = offset;
    buffer->next = buffers_first_in_locked(device, range);
    if (buffer->next)
        buffer->next->previous = buffer;
    set_first_locked(device, range, buffer);
    if (!device->auto_defragment.aliasing && overlaps_any(buffer))
        pins_add_locked(device, range, PIN_ALIASED);
    // Another place might not have the page that it hangs over into.
    if (offset % device->auto_defragment.page || offset + buffer->size > range->span ||
        range->size < device->auto_defragment.page)
        pins_add_locked(device, range, PIN_OFF_PAGE);
}

static void move_out_locked(struct device *device, const struct sparse_buffer *buffer)
{
    if (buffer->next)
        buffer->next->previous = buffer->previous;
    if (buffer->previous)
        buffer->previous->next = buffer->next;
    else
        set_first_locked(device, buffer->home, buffer->next);
}

void buffers_forget_home_locked(struct device *device, const struct range *range)
{
    for (struct sparse_buffer *buffer = buffers_first_in_locked(device, range); buffer; buffer = buffer->next)
        buffer->home = NULL;
    set_first_locked(device, range, NULL);
}

struct errand buffer_bind_at(const struct sparse_buffer *buffer, const struct range *place)
{
    return (struct errand){.buffer = buffer->handle,
                           .memory = backing_of(place)->memory,
                           .offset = place->offset + buffer->offset,
                           .size = buffer->size};
}

static VkResult translate_locked(struct device *device, struct sparse_buffer *buffer, struct range *range,
                                 struct errand *bind)
{
    if (misfit_is(device, range, bind))
        return misfit_mend_locked(device, buffer, range, bind);
    if (has_mark(range, MARK_UNTOUCHED)) {
        set_mark(range, MARK_BUFFER);
        bind->memory = backing_of(range)->memory;
        return VK_SUCCESS;
    }
    struct needs needs = needs_of_buffer(device, buffer->handle);
    return fit_resource(device, range, &needs, &bind->memory, &bind->offset);
}

VkResult buffers_bind(struct device *device, VkBuffer handle, VkDeviceMemory memory, uint64_t offset)
{
    struct auto_defragment *state = &device->auto_defragment;
    struct range *range = handles_find(&device->handles, memory);
    lock_acquire(&state->lock);
    struct sparse_buffer *buffer = find_locked(state, handle);
    struct errand bind = {.buffer = handle, .memory = memory, .offset = offset, .size = buffer->size};
    buffer->found_it_new = range && !has_mark(range, MARK_SETTLED);
    VkResult result = range ? translate_locked(device, buffer, range, &bind) : VK_SUCCESS;
    if (result == VK_SUCCESS && !errands_add(device, ERRAND_BIND, &bind))
        result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result == VK_SUCCESS && range && has_mark(range, MARK_WATCHED) && !buffer->home && !buffer->stand_in)
        move_in_locked(device, buffer, range, offset);
    lock_release(&state->lock);
    if (result != VK_SUCCESS)
        return result;
    if (device->capabilities.extension && range && !has_mark(range, MARK_UNTOUCHED) && !buffer->stand_in)
        tracking_note_bind(device, RESOURCE_BUFFER, (uint64_t)handle, range, offset);
    queues_offer_errands(device);
    return result;
}

void buffers_destroy(struct device *device, VkBuffer handle, const VkAllocationCallbacks *callbacks)
{
    struct auto_defragment *state = &device->auto_defragment;
    lock_acquire(&state->lock);
    struct sparse_buffer *buffer = find_locked(state, handle);
    handle_map_remove(&state->buffers, (uint64_t)handle);
    state->address_room += buffer->size;
    if (buffer->home)
        move_out_locked(device, buffer);
    lock_release(&state->lock);
    errands_destroy_buffer(device, handle, callbacks);
    if (buffer->stand_in)
        pool_free(&device->allocator, buffer->stand_in, NULL);
    host_release(&device->host, buffer);
}
