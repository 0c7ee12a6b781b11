// vkDefragmentMemoryVMA: the layer carries the bytes, on the host.
#include "layer/features/defragmentation/one_call.h"

#define COMMAND "vkDefragmentMemoryVMA"

struct memory_form {
    struct one_call call;
    VkBool32 *moved; // or NULL
};

static VkUnmovedReasonVMA judge(const struct one_call *call, const struct range *range)
{
    VkUnmovedReasonVMA reason = one_call_judge(call, range);
    if (reason != MAY_MOVE)
        return reason;
    if (!memory_type_is_mappable(call->state->device->physical, pool_of(range)->settings.type))
        return VK_UNMOVED_REASON_NOT_HOST_VISIBLE_VMA;
    // Their bytes mean nothing to a new object in another place.
    return has_mark(range, MARK_OPTIMAL_IMAGE | MARK_OTHER_OBJECT) ? VK_UNMOVED_REASON_NOT_COPYABLE_VMA
                                                                   : MAY_MOVE;
}

static VkResult carry(void *context)
{
    struct memory_form *form = context;
    const struct mover *mover = &form->call.task.mover;
    for (struct move *move = mover->moves; move < mover->moves + mover->move_count; move++) {
        VkResult result = mover_copy_on_host(mover, move);
        if (result == VK_SUCCESS)
            result = mover_commit(mover, move);
        if (result != VK_SUCCESS)
            return result;
        struct offer_group group = one_call_find(&form->call, move->source);
        for (const struct offer *offer = group.first; form->moved && offer < group.end; offer++)
            form->moved[offer->index] = VK_TRUE;
    }
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_DefragmentMemoryVMA(VkDevice handle,
                                                         const VkDefragmentationInfoVMA *info, uint32_t count,
                                                         const VkDeviceMemory *memories, VkBool32 *moved,
                                                         VkDefragmentationStatisticsVMA *statistics)
{
    struct defragmentation *state = defragmentation_from(handle);
    for (uint32_t i = 0; moved && i < count; i++)
        moved[i] = VK_FALSE;
    struct memory_form form = {.moved = moved};
    VkResult result = one_call_start(&form.call, state, COMMAND, info, count, statistics);
    for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++) {
        struct range *range = memories ? allocation_find(&state->core->handles, memories[i]) : NULL;
        if (range)
            one_call_offer(&form.call, (struct offer){.range = range, .index = i}, judge(&form.call, range));
        else
            result = misuse(COMMAND, NO_SUCH_ALLOCATION);
    }
    if (result == VK_SUCCESS) {
        one_call_sort(&form.call);
        result = one_call_run(&form.call, carry, &form);
    }
    one_call_finish(&form.call);
    return result;
}
