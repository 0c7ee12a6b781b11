#include "layer/features/auto_defragmentation/buffers.h"

#include <limits.h>

#include "layer/core/bind/bind.h"
#include "layer/core/bind/fit.h"
#include "layer/core/bind/requirements.h"
#include "layer/features/auto_defragmentation/device_features.h"
#include "layer/features/auto_defragmentation/partitions.h"
#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/sparse_buffer.h"
#include "layer/features/auto_defragmentation/unaligned_bind.h"
#include "layer/features/auto_defragmentation/usages.h"

// Each sparse buffer costs a sparse bind, and the kernel a mapping or two, of which a process may have only
// so many. So none counts for less than this of the address space.
#define LEAST_SIZE (64 * KIB)
// An engine's allocator hands over many smaller ones, and a tenth of the bytes can keep a quarter of the
// blocks.
#define LEAST_SIZE_TAKEN_OVER (16 * KIB)

// A buffer with no other usage is filled through a mapping, which usually stays.
#define HOST_FILLED_USAGE (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT)

// In the resource table's record.
struct buffer_data {
    struct sparse_buffer sparse; // all zero for a buffer that stayed plain
    struct paging_note paging;
};

// With the device's callbacks: a pending bind can keep a sparse buffer beyond the call that destroys it.
static VkResult create(const struct auto_defragmentation *state, VkBufferCreateInfo info, bool sparse,
                       VkBuffer *buffer, VkMemoryRequirements *needs)
{
    if (sparse)
        info.flags =
            VK_BUFFER_CREATE_SPARSE_BINDING_BIT | (state->aliasing ? VK_BUFFER_CREATE_SPARSE_ALIASED_BIT : 0);
    VkResult result = state->device->next.CreateBuffer(state->device->handle, &info,
                                                       device_callbacks(state->device), buffer);
    if (result == VK_SUCCESS)
        state->device->next.GetBufferMemoryRequirements(state->device->handle, *buffer, needs);
    return result;
}

static VkResult probe(const struct auto_defragmentation *state, bool sparse, VkMemoryRequirements *needs)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = LEAST_SIZE,
                               .usage = (uint32_t)state->safe_usage & BUFFER_USAGE_OF_VULKAN_1_0};
    VkBuffer buffer = VK_NULL_HANDLE;
    VkResult result = create(state, info, sparse, &buffer, needs);
    if (result == VK_SUCCESS)
        state->device->next.DestroyBuffer(state->device->handle, buffer, device_callbacks(state->device));
    return result;
}

// One that could never be sparse keeps the driver's alignment. A program that imports a pointer, as
// libplacebo does, would otherwise find it misaligned and fall back on a copy.
static struct paging_note decide(struct auto_defragmentation *state, const VkBufferCreateInfo *info)
{
    uint64_t usage = buffer_usage_of(info);
    const VkBaseInStructure *link = info->pNext;
    bool may_move = !info->flags && usage & ~(uint64_t)HOST_FILLED_USAGE && !(usage & ~state->safe_usage) &&
                    (!link || (link->sType == STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2 && !link->pNext)) &&
                    info->size <= POOL_MAX_SIZE;
    return may_move ? paging_decide(&state->paging, usage, info->size) : (struct paging_note){0};
}

static bool is_eligible(const struct auto_defragmentation *state, const VkBufferCreateInfo *info)
{
    return info->size >= state->least_size && !late_binds_are_likely(state->late_binds, info);
}

static void set_awaits_memory(struct auto_defragmentation *state, struct sparse_buffer *buffer, bool awaits)
{
    if (buffer->awaits_memory != awaits)
        atomic_fetch_add(&state->unbound[alignments_hint_index(buffer->size)], awaits ? 1 : UINT_MAX);
    buffer->awaits_memory = awaits;
}

static bool take_address_room(struct auto_defragmentation *state, uint64_t size)
{
    lock_acquire(&state->lock);
    bool taken =
        !state->saw_unaligned_bind && !state->stopped && max_u64(size, LEAST_SIZE) <= state->address_room;
    state->address_room -= taken ? max_u64(size, LEAST_SIZE) : 0;
    lock_release(&state->lock);
    return taken;
}

// Replaces a plain buffer by a sparse one, if that can go wherever the plain one could.
static bool make_sparse(struct auto_defragmentation *state, const VkBufferCreateInfo *info,
                        const VkAllocationCallbacks *callbacks, const struct resource *record,
                        VkBuffer *buffer)
{
    VkMemoryRequirements plain;
    state->device->next.GetBufferMemoryRequirements(state->device->handle, *buffer, &plain);
    uint64_t size = align_up(plain.size, state->page);
    if (plain.size > POOL_MAX_SIZE || !take_address_room(state, size))
        return false;
    VkBuffer made = VK_NULL_HANDLE;
    VkMemoryRequirements sparse;
    bool created = create(state, *info, true, &made, &sparse) == VK_SUCCESS;
    bool suits = created && sparse.memoryTypeBits == plain.memoryTypeBits &&
                 sparse.alignment <= state->page && sparse.size == size;
    if (created)
        state->device->next.DestroyBuffer(state->device->handle, suits ? *buffer : made,
                                          suits ? callbacks : device_callbacks(state->device));
    if (suits) {
        struct sparse_buffer *data = resource_data(record, state->buffer_offset);
        *data = (struct sparse_buffer){.record = record, .size = size};
        set_awaits_memory(state, data, true);
        *buffer = made;
    } else {
        lock_acquire(&state->lock);
        state->address_room += max_u64(size, LEAST_SIZE);
        lock_release(&state->lock);
    }
    return suits;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_buffer(VkDevice handle, const VkBufferCreateInfo *info,
                                                    const VkAllocationCallbacks *callbacks, VkBuffer *buffer)
{
    struct auto_defragmentation *state = auto_defragmentation_from(handle);
    struct paging_note note = decide(state, info);
    if (!note.group)
        return state->inner.CreateBuffer(handle, info, callbacks, buffer);
    struct resource *record = NULL;
    if (!resources_reserve(&state->core->resources, RESOURCE_BUFFER, &record)) {
        paging_forget(&state->paging, &note);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    ((struct buffer_data *)resource_data(record, state->buffer_offset))->paging = note;
    unsigned traits = traits_of_buffer_info(info) | (note.is_paged ? TRAIT_PAGED : 0);
    VkResult result = state->device->next.CreateBuffer(handle, info, callbacks, buffer);
    if (result != VK_SUCCESS)
        paging_forget(&state->paging, &note);
    else if (note.is_paged && is_eligible(state, info) && make_sparse(state, info, callbacks, record, buffer))
        traits |= TRAIT_REBINDABLE;
    resources_add_reserved(&state->core->resources, RESOURCE_BUFFER, record,
                           result == VK_SUCCESS ? (uint64_t)*buffer : 0, traits);
    return result;
}

static VKAPI_ATTR void VKAPI_CALL get_requirements(VkDevice handle,
                                                   const VkDeviceBufferMemoryRequirements *info,
                                                   VkMemoryRequirements2 *out)
{
    struct auto_defragmentation *state = auto_defragmentation_from(handle);
    struct paging_note note = decide(state, info->pCreateInfo);
    paging_forget(&state->paging, &note);
    requirements_of_buffer_info(state->core, info, note.is_paged ? TRAIT_PAGED : 0, out);
}

// NULL for a buffer that is of no interest here.
static struct buffer_data *find(struct auto_defragmentation *state, VkBuffer handle)
{
    const struct resource *record =
        resources_find(&state->core->resources, RESOURCE_BUFFER, (uint64_t)handle);
    struct buffer_data *data = record ? resource_data(record, state->buffer_offset) : NULL;
    return data && data->paging.group ? data : NULL;
}

static VKAPI_ATTR void VKAPI_CALL destroy_buffer(VkDevice device_handle, VkBuffer handle,
                                                 const VkAllocationCallbacks *callbacks)
{
    struct auto_defragmentation *state = auto_defragmentation_from(device_handle);
    struct buffer_data *data = find(state, handle);
    if (data)
        paging_forget(&state->paging, &data->paging);
    if (!data || !data->sparse.record) {
        state->inner.DestroyBuffer(device_handle, handle, callbacks);
        return;
    }
    lock_acquire(&state->lock);
    set_awaits_memory(state, &data->sparse, false);
    state->address_room += max_u64(data->sparse.size, LEAST_SIZE);
    resources_remove(&state->core->resources, RESOURCE_BUFFER, (uint64_t)handle);
    lock_release(&state->lock);
    queues_dispose(state->queues, (struct garbage){.buffer = handle});
}

static void pin_if_stuck_locked(struct auto_defragmentation *state, const struct sparse_buffer *buffer,
                                struct range *range)
{
    uint64_t offset = buffer->record->offset;
    for (const struct sparse_buffer *other = NULL;
         !state->aliasing && (other = sparse_buffer_after(state, range, other));)
        if (other != buffer && offset < other->record->offset + other->size &&
            other->record->offset < offset + buffer->size)
            pins_add_locked(state, range, PIN_ALIASED);
    // Another place might not have the page that it hangs over into.
    if (offset % state->page || offset + buffer->size > range->size)
        pins_add_locked(state, range, PIN_OFF_PAGE);
}

static VkResult translate_locked(struct auto_defragmentation *state, struct range *range,
                                 struct work_item *bind)
{
    if (bind_is_unaligned(state, range, bind))
        return unaligned_bind_translate_locked(state, range, bind);
    if (has_mark(range, MARK_UNPOOLED)) {
        set_mark(range, MARK_BUFFER);
        bind->memory = backing_of(range)->memory;
        return VK_SUCCESS;
    }
    struct needs needs = needs_of_buffer(state->core, bind->buffer);
    return fit_resource(state->core, range, &needs, &bind->memory, &bind->offset);
}

static VkResult bind_sparse(struct auto_defragmentation *state, struct sparse_buffer *buffer,
                            VkDeviceMemory memory, uint64_t offset)
{
    uint64_t handle = buffer->record->handle;
    struct range *range = handles_find(&state->core->handles, memory);
    struct work_item bind = {
        .buffer = (VkBuffer)handle, .memory = memory, .offset = offset, .size = buffer->size};
    lock_acquire(&state->lock);
    buffer->found_it_new = range && !has_mark(range, MARK_SETTLED);
    VkResult result = range ? translate_locked(state, range, &bind) : VK_SUCCESS;
    if (result == VK_SUCCESS && !work_add(state->queues->binds, WORK_BIND, &bind))
        result = VK_ERROR_OUT_OF_HOST_MEMORY;
    set_awaits_memory(state, buffer, false);
    if (result == VK_SUCCESS && range) {
        resources_note_bind(&state->core->resources, RESOURCE_BUFFER, handle, range, offset);
        if (has_mark(range, MARK_WATCHED))
            pin_if_stuck_locked(state, buffer, range);
    }
    lock_release(&state->lock);
    if (result == VK_SUCCESS)
        queues_offer_binds(state->queues);
    return result;
}

// Returns the buffer if it is sparse.
static struct sparse_buffer *announce_bind(struct auto_defragmentation *state, VkBuffer handle,
                                           VkDeviceMemory memory, uint64_t offset)
{
    struct buffer_data *data = find(state, handle);
    const struct range *range = data ? allocation_find(&state->core->handles, memory) : NULL;
    if (range)
        paging_note_bind(&state->paging, &data->paging, offset, range->size);
    return data && data->sparse.record ? &data->sparse : NULL;
}

static VKAPI_ATTR VkResult VKAPI_CALL bind_buffer(VkDevice device_handle, VkBuffer handle,
                                                  VkDeviceMemory memory, VkDeviceSize offset)
{
    struct auto_defragmentation *state = auto_defragmentation_from(device_handle);
    struct sparse_buffer *buffer = announce_bind(state, handle, memory, offset);
    return buffer ? bind_sparse(state, buffer, memory, offset)
                  : state->inner.BindBufferMemory(device_handle, handle, memory, offset);
}

// Each run of plain buffers is passed on as a batch of its own.
static VKAPI_ATTR VkResult VKAPI_CALL bind_buffers(VkDevice handle, uint32_t count,
                                                   const VkBindBufferMemoryInfo *infos)
{
    struct auto_defragmentation *state = auto_defragmentation_from(handle);
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0, run = 0; i <= count; i++) {
        struct sparse_buffer *buffer =
            i < count ? announce_bind(state, infos[i].buffer, infos[i].memory, infos[i].memoryOffset) : NULL;
        if (!buffer && i < count)
            continue;
        VkResult plain = i > run ? state->inner.BindBufferMemory2(handle, i - run, infos + run) : VK_SUCCESS;
        result = plain == VK_SUCCESS ? result : plain;
        if (buffer)
            bind_answer(infos[i].pNext, bind_sparse(state, buffer, infos[i].memory, infos[i].memoryOffset),
                        &result);
        run = i + 1;
    }
    return result;
}

VkResult buffers_start(struct auto_defragmentation *state, struct device_commands *commands)
{
    if (!state->queues->binder)
        return VK_SUCCESS;
    state->safe_usage = usages_safe_when_sparse(state->device->physical);
    VkMemoryRequirements plain;
    struct needs sparse = {0};
    VkResult result = probe(state, false, &plain);
    if (result == VK_SUCCESS)
        result = probe(state, true, &sparse.driver);
    if (result != VK_SUCCESS)
        return result;
    // Which type a buffer will be bound to is unknown when it is created.
    if (sparse.driver.memoryTypeBits != plain.memoryTypeBits) {
        features_explain(state, "sparse buffers accept other memory types than plain ones");
        return VK_SUCCESS;
    }
    state->page = power_of_two_ceiling(sparse.driver.alignment);
    state->least_size =
        max_u64(state->page, state->device->config->take_over ? LEAST_SIZE_TAKEN_OVER : LEAST_SIZE);
    // A program with sparse resources of its own keeps most of the address space.
    state->address_room = state->device->physical->properties.limits.sparseAddressSpaceSize /
                          (state->device->capabilities.sparse_binding ? 4 : 1);
    // From now on every allocation that can hold a sparse buffer starts on a page.
    alignments_report(&state->core->alignments, &sparse);
    state->core->alignments.page = state->page;
    // A device address must be as aligned as the buffer is reported to be, and only whole pages are sure to.
    bool has_addresses = state->device->capabilities.device_address;
    state->core->alignments.least_paged_size = has_addresses ? 0 : state->least_size;
    state->paging = (struct paging){
        .page = state->page, .least_size = state->least_size, .rounds_all_sizes = has_addresses};
    state->core->overrides.place = partitions_allocate;
    state->buffer_offset = resources_extend(&state->core->resources, sizeof(struct buffer_data), NULL);
    commands->CreateBuffer = create_buffer;
    commands->DestroyBuffer = destroy_buffer;
    commands->GetDeviceBufferMemoryRequirements = get_requirements;
    commands->BindBufferMemory = bind_buffer;
    commands->BindBufferMemory2 = bind_buffers;
    return VK_SUCCESS;
}
