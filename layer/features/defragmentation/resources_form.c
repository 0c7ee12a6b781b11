// vkDefragmentResourcesVMA: the layer recreates the resources, and copies them on the device.
// An allocation moves whole: its images by image copies, and all its other bytes by buffer copies.
#include "layer/base/vulkan/names.h"
#include "layer/core/bind/requirements.h"
#include "layer/core/map/flush.h"
#include "layer/features/defragmentation/image_copy.h"
#include "layer/features/defragmentation/one_call.h"
#include "layer/features/defragmentation/tracking.h"
#include "layer/features/defragmentation/transfer.h"

#define COMMAND "vkDefragmentResourcesVMA"

// One for each element of the program's two arrays, the buffers first.
struct candidate {
    enum resource_kind kind;
    VkImageLayout layout;
    uint64_t handle;    // the latest, since it may move more than once
    uint64_t successor; // while a pass is open
};

struct resources_form {
    struct one_call call;
    const VkDefragmentationResourcesInfoVMA *given;
    const VkAllocationCallbacks *callbacks;
    VkQueueFlags abilities;
    struct candidate *candidates;
    struct transfer transfer;
};

static const struct recipe *recipe_for(const struct resources_form *form, const struct candidate *candidate)
{
    return tracking_find(form->call.state, candidate->kind, candidate->handle).recipe;
}

static VkUnmovedReasonVMA judge_resource(const struct resources_form *form, const struct candidate *candidate,
                                         struct binding found)
{
    const struct defragmentation *state = form->call.state;
    if (!found.recipe)
        return VK_UNMOVED_REASON_UNTRACKED_VMA;
    if (found.recipe->obstacle != MAY_MOVE)
        return found.recipe->obstacle;
    // Its bind may have named instances of the memory, and a copy would reach only one.
    if (!state->device->capabilities.one_physical_device)
        return VK_UNMOVED_REASON_UNSUPPORTED_VMA;
    VkUnmovedReasonVMA reason = one_call_judge(&form->call, found.range);
    bool is_copyable =
        recipe_admits_family(found.recipe, form->given->queueFamilyIndex) &&
        (candidate->kind == RESOURCE_BUFFER ||
         image_copy_is_possible(state->device, found.recipe, candidate->layout, form->abilities));
    if (!is_copyable && candidate->kind == RESOURCE_IMAGE)
        log_message(LOG_DEBUG, COMMAND ": cannot copy an image of %s for %s",
                    format_name(found.recipe->image.format).text,
                    image_usage_names(found.recipe->image.usage).text);
    return reason == MAY_MOVE && !is_copyable ? VK_UNMOVED_REASON_NOT_COPYABLE_VMA : reason;
}

static void offer_resource(struct resources_form *form, uint32_t index, struct candidate candidate)
{
    form->candidates[index] = candidate;
    struct binding found = tracking_find(form->call.state, candidate.kind, candidate.handle);
    one_call_offer(&form->call, (struct offer){found.range, found.offset, index},
                   judge_resource(form, &candidate, found));
}

static bool has_duplicates(const struct resources_form *form)
{
    const struct offer *end = form->call.offers + form->call.offer_count;
    for (const struct offer *a = form->call.offers; a < end; a++)
        for (const struct offer *b = a + 1; b < end && b->range == a->range && b->offset == a->offset; b++)
            if (form->candidates[a->index].handle == form->candidates[b->index].handle &&
                form->candidates[a->index].kind == form->candidates[b->index].kind)
                return true;
    return false;
}

static uint64_t end_of(const struct resources_form *form, const struct offer *offer)
{
    const struct candidate *candidate = &form->candidates[offer->index];
    if (candidate->kind == RESOURCE_BUFFER)
        return offer->offset + recipe_for(form, candidate)->buffer.size;
    struct needs needs = needs_of_image(form->call.state->core, (VkImage)candidate->handle, 0);
    return offer->offset + needs.driver.size;
}

// Buffers may overlap each other, since their bytes are copied only once.
static bool has_overlapped_image(const struct resources_form *form, struct offer_group group)
{
    uint64_t end_of_any = 0;
    uint64_t end_of_images = 0;
    for (const struct offer *offer = group.first; offer < group.end; offer++) {
        bool is_image = form->candidates[offer->index].kind == RESOURCE_IMAGE;
        if (offer->offset < (is_image ? end_of_any : end_of_images))
            return true;
        uint64_t end = offer + 1 < group.end ? end_of(form, offer) : 0;
        end_of_any = max_u64(end_of_any, end);
        end_of_images = is_image ? end : end_of_images;
    }
    return false;
}

static VkUnmovedReasonVMA judge_allocation(void *context, struct offer_group group)
{
    const struct resources_form *form = context;
    bool is_all_offered =
        tracking_holds_at_most(form->call.state, group.first->range, (uint32_t)(group.end - group.first));
    return is_all_offered && !has_overlapped_image(form, group) ? MAY_MOVE
                                                                : VK_UNMOVED_REASON_SHARED_MEMORY_VMA;
}

// The first call for a move creates its alias buffers.
static VkResult record_bytes(struct resources_form *form, const struct move *move, VkBuffer aliases[2],
                             uint64_t start, uint64_t end)
{
    VkResult result = VK_SUCCESS;
    if (start < end && !aliases[0]) {
        result = transfer_create_alias_buffer(&form->transfer, move->source, &aliases[0]);
        if (result == VK_SUCCESS)
            result = transfer_create_alias_buffer(&form->transfer, move->destination, &aliases[1]);
    }
    if (start < end && result == VK_SUCCESS)
        form->call.state->device->next.CmdCopyBuffer(form->transfer.job.commands, aliases[0], aliases[1], 1,
                                                     &(VkBufferCopy){start, start, end - start});
    return result;
}

static VkResult record_all_but_images(struct resources_form *form, const struct move *move,
                                      struct offer_group group)
{
    VkBuffer aliases[2] = {VK_NULL_HANDLE, VK_NULL_HANDLE};
    uint64_t start = 0;
    VkResult result = VK_SUCCESS;
    for (const struct offer *offer = group.first; offer < group.end && result == VK_SUCCESS; offer++) {
        if (form->candidates[offer->index].kind == RESOURCE_IMAGE) {
            result = record_bytes(form, move, aliases, start, offer->offset);
            start = end_of(form, offer);
        }
    }
    if (result == VK_SUCCESS)
        result = record_bytes(form, move, aliases, start, move->source->size);
    // Where neither a buffer nor the host can have written, there is only padding between the images.
    bool is_padding = !has_mark(move->source, MARK_BUFFER) &&
                      !memory_type_is_mappable(form->call.state->device->physical, move->source->block->type);
    return result == VK_ERROR_FEATURE_NOT_PRESENT && is_padding ? VK_SUCCESS : result;
}

static VkResult record_move(struct resources_form *form, struct move *move)
{
    struct defragmentation *state = form->call.state;
    struct offer_group group = one_call_find(&form->call, move->source);
    // These come first: a write next to an image may spoil it, and each image's copy starts with a barrier.
    VkResult result = record_all_but_images(form, move, group);
    if (result == VK_ERROR_FEATURE_NOT_PRESENT) {
        one_call_count(&form->call, group, VK_UNMOVED_REASON_NOT_COPYABLE_VMA);
        move->outcome = MOVE_REFUSED;
        return VK_SUCCESS;
    }
    for (const struct offer *offer = group.first; offer < group.end && result == VK_SUCCESS; offer++) {
        struct candidate *candidate = &form->candidates[offer->index];
        const struct recipe *recipe = recipe_for(form, candidate);
        result = recipe_make(state, recipe, handles_make(&state->core->handles, move->destination),
                             offer->offset, form->callbacks, &candidate->successor);
        if (result == VK_SUCCESS && candidate->kind == RESOURCE_IMAGE)
            image_copy_record(state->device, form->transfer.job.commands, &recipe->image, candidate->layout,
                              (VkImage)candidate->handle, (VkImage)candidate->successor);
    }
    return result;
}

// The program does not know that the device wrote here, so it would not invalidate before it reads.
static VkResult show_to_host(struct defragmentation *state, const struct range *range)
{
    if (!memory_type_needs_flush(state->device->physical, range->block->type))
        return VK_SUCCESS;
    char *base = NULL;
    VkResult result = mapping_acquire(&state->core->mappings, range->block, &base);
    if (result != VK_SUCCESS)
        return result;
    result = invalidate_range(state->device, range, 0, range->size);
    mapping_release(&state->core->mappings, range->block);
    return result;
}

// Of each resource and its successor, the one in the allocation's present place survives.
static void settle_resources(struct resources_form *form, const struct move *move)
{
    const VkDefragmentationResourcesInfoVMA *given = form->given;
    struct offer_group group = one_call_find(&form->call, move->source);
    for (const struct offer *offer = group.first; offer < group.end; offer++) {
        struct candidate *candidate = &form->candidates[offer->index];
        bool has_moved = move->outcome == MOVE_COMMITTED;
        resource_destroy(form->call.state, candidate->kind,
                         has_moved ? candidate->handle : candidate->successor, form->callbacks);
        if (has_moved && candidate->kind == RESOURCE_BUFFER)
            given->pBuffers[offer->index].newBuffer = (VkBuffer)candidate->successor;
        else if (has_moved)
            given->pImages[offer->index - given->bufferCount].newImage = (VkImage)candidate->successor;
        candidate->handle = has_moved ? candidate->successor : candidate->handle;
        candidate->successor = 0;
    }
}

static VkResult carry(void *context)
{
    struct resources_form *form = context;
    const struct mover *mover = &form->call.task.mover;
    const struct move *end = mover->moves + mover->move_count;
    VkResult result = transfer_begin(&form->transfer, form->call.state, form->given->queueFamilyIndex);
    for (struct move *move = mover->moves; move < end && result == VK_SUCCESS; move++)
        result = record_move(form, move);
    if (result == VK_SUCCESS)
        result = transfer_run(&form->transfer, form->given->queue);
    transfer_finish(&form->transfer);

    for (struct move *move = mover->moves; move < end; move++) {
        if (result == VK_SUCCESS && move->outcome != MOVE_REFUSED) {
            result = show_to_host(form->call.state, move->destination);
            if (result == VK_SUCCESS)
                result = mover_commit(mover, move);
        }
        settle_resources(form, move);
    }
    return result;
}

static VkResult offer_all(struct resources_form *form)
{
    const VkDefragmentationResourcesInfoVMA *given = form->given;
    struct defragmentation *state = form->call.state;
    form->abilities = queue_family_flags(state->device->physical, given->queueFamilyIndex);
    if (!given->queue ||
        !(form->abilities & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT)))
        return misuse(COMMAND, "the queue is missing, or its family cannot copy");
    form->candidates = host_allocate_array(&state->device->host, given->bufferCount + given->imageCount,
                                           sizeof *form->candidates);
    if (!form->candidates)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < given->bufferCount; i++)
        offer_resource(
            form, i,
            (struct candidate){.kind = RESOURCE_BUFFER, .handle = (uint64_t)given->pBuffers[i].buffer});
    for (uint32_t i = 0; i < given->imageCount; i++)
        offer_resource(form, given->bufferCount + i,
                       (struct candidate){.kind = RESOURCE_IMAGE,
                                          .layout = given->pImages[i].layout,
                                          .handle = (uint64_t)given->pImages[i].image});
    one_call_sort(&form->call);
    if (has_duplicates(form))
        return misuse(COMMAND, "a resource is listed twice");
    one_call_sift(&form->call, judge_allocation, form);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_DefragmentResourcesVMA(VkDevice handle,
                                                            const VkDefragmentationInfoVMA *info,
                                                            const VkDefragmentationResourcesInfoVMA *given,
                                                            const VkAllocationCallbacks *callbacks,
                                                            VkDefragmentationStatisticsVMA *statistics)
{
    struct defragmentation *state = defragmentation_from(handle);
    VkResult result = check_structure(COMMAND, given, VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA);
    if (result != VK_SUCCESS)
        return result;
    if ((given->bufferCount > 0 && !given->pBuffers) || (given->imageCount > 0 && !given->pImages))
        return misuse(COMMAND, "pBuffers or pImages is NULL, but its count is not 0");
    for (uint32_t i = 0; i < given->bufferCount; i++)
        given->pBuffers[i].newBuffer = VK_NULL_HANDLE;
    for (uint32_t i = 0; i < given->imageCount; i++)
        given->pImages[i].newImage = VK_NULL_HANDLE;

    struct resources_form form = {.given = given, .callbacks = callbacks};
    result = one_call_start(&form.call, state, COMMAND, info,
                            (uint64_t)given->bufferCount + given->imageCount, statistics);
    if (result == VK_SUCCESS)
        result = offer_all(&form);
    if (result == VK_SUCCESS)
        result = one_call_run(&form.call, carry, &form);
    host_release(&state->device->host, form.candidates);
    one_call_finish(&form.call);
    return result;
}
