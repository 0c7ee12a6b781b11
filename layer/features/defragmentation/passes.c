// Defragmentation in passes, where the program carries the bytes.
#include "layer/core/map/flush.h"
#include "layer/core/memory/free.h"
#include "layer/features/defragmentation/task.h"

#define NO_SUCH_CONTEXT "the handle is not a context of this device, or has been ended"

struct context {
    struct task task;
    uint64_t handle;
    struct context *next;
    VkDefragmentationMoveVMA *proposals; // one for each of the mover's moves
    uint32_t capacity;
};

static struct context *find(struct defragmentation *state, VkDefragmentationContextVMA handle)
{
    lock_acquire(&state->passes.lock);
    struct context *context = state->passes.contexts;
    while (context && context->handle != (uint64_t)handle)
        context = context->next;
    lock_release(&state->passes.lock);
    return context;
}

// False if another context has the same pools. The default ones count as taken even before any exists.
static bool join(struct passes *passes, struct context *context)
{
    lock_acquire(&passes->lock);
    const struct context *rival = passes->contexts;
    while (rival && rival->task.pool != context->task.pool)
        rival = rival->next;
    if (!rival) {
        context->handle = ++passes->last_handle;
        context->next = passes->contexts;
        passes->contexts = context;
    }
    lock_release(&passes->lock);
    return !rival;
}

static void destroy(struct defragmentation *state, struct context *context)
{
    lock_acquire(&state->passes.lock);
    struct context **link = &state->passes.contexts;
    while (*link && *link != context)
        link = &(*link)->next;
    if (*link)
        *link = context->next;
    lock_release(&state->passes.lock);
    host_release(&state->device->host, context->proposals);
    host_release(&state->device->host, context);
}

static status start_mover(struct defragmentation *state, struct task *task)
{
    relocations_stop_background(state->relocations);
    if (task->pool)
        return mover_start(&task->mover, state->relocations, &task->pool, 1, &task->settings);
    uint32_t count = 0;
    struct pool **pools = pools_list_movable(&state->core->pools, &count);
    status result = pools ? mover_start(&task->mover, state->relocations, pools, count, &task->settings)
                          : STATUS_NO_HOST_MEMORY;
    host_release(&state->device->host, pools);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BeginDefragmentationVMA(VkDevice handle,
                                                             const VkDefragmentationInfoVMA *info,
                                                             VkDefragmentationContextVMA *context_handle)
{
    const char *command = "vkBeginDefragmentationVMA";
    struct defragmentation *state = defragmentation_from(handle);
    if (!context_handle)
        return misuse(command, "pContext is NULL");
    *context_handle = VK_NULL_HANDLE;
    if (extension_check_order(state->extension, command) != VK_SUCCESS)
        return VK_ERROR_INVALID_USAGE_VMA;
    struct context *context = host_allocate(&state->device->host, sizeof *context);
    if (!context)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    status result = task_read(&context->task, state, command, info);
    if (result == VK_SUCCESS)
        result = join(&state->passes, context) ? start_mover(state, &context->task) : STATUS_BUSY;
    if (result == STATUS_BUSY) {
        log_message(LOG_ERROR, "%s: the pool is already being defragmented", command);
        result = VK_ERROR_IN_USE_VMA;
    }
    if (result == VK_SUCCESS)
        *context_handle = (VkDefragmentationContextVMA)context->handle;
    else
        destroy(state, context);
    return result;
}

// Its owner may be freeing it on another thread.
static void *user_data_of(struct defragmentation *state, const struct range *range)
{
    if (!has_mark(range, MARK_NOTES))
        return NULL;
    lock_acquire(&state->core->notes.lock);
    const struct notes *notes = notes_find(&state->core->notes, range);
    void *user_data = notes ? notes->user_data : NULL;
    lock_release(&state->core->notes.lock);
    return user_data;
}

static VkResult propose(struct defragmentation *state, struct context *context)
{
    struct mover *mover = &context->task.mover;
    VkDefragmentationMoveVMA *proposals =
        host_grow_array(&state->device->host, context->proposals, sizeof *proposals, 0, mover->move_count,
                        &context->capacity);
    if (!proposals) {
        mover_end_pass(mover);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    context->proposals = proposals;
    for (uint32_t i = 0; i < mover->move_count; i++) {
        const struct move *move = &mover->moves[i];
        move_fetch_ahead(move, mover->move_count - i);
        proposals[i] = (VkDefragmentationMoveVMA){
            .operation = VK_DEFRAGMENTATION_MOVE_OPERATION_COPY_VMA,
            .srcMemory = handles_make(&state->core->handles, move->source),
            .dstMemory = handles_make(&state->core->handles, move->destination),
            .size = move->destination->size,
            .pUserData = user_data_of(state, move->source),
        };
    }
    return VK_INCOMPLETE;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BeginDefragmentationPassVMA(VkDevice handle,
                                                                 VkDefragmentationContextVMA context_handle,
                                                                 VkDefragmentationPassInfoVMA *pass)
{
    const char *command = "vkBeginDefragmentationPassVMA";
    struct defragmentation *state = defragmentation_from(handle);
    struct context *context = find(state, context_handle);
    if (!context)
        return misuse(command, NO_SUCH_CONTEXT);
    struct mover *mover = &context->task.mover;
    if (mover->move_count > 0)
        return misuse(command, "a pass is already open");
    VkResult result = check_structure(command, pass, VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA);
    if (result != VK_SUCCESS)
        return result;

    result = mover_begin_pass(mover);
    if (mover->move_count > 0)
        result = propose(state, context);
    pass->moveCount = mover->move_count;
    pass->pMoves = mover->move_count > 0 ? context->proposals : NULL;
    return result;
}

// All that can fail comes first: by now the program has bound its resources to the destinations.
static VkResult check_answers(const struct context *context, const char *command)
{
    const struct mover *mover = &context->task.mover;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < mover->move_count && result == VK_SUCCESS; i++) {
        VkDefragmentationMoveOperationVMA operation = context->proposals[i].operation;
        move_fetch_ahead(&mover->moves[i], mover->move_count - i);
        if ((uint32_t)operation > VK_DEFRAGMENTATION_MOVE_OPERATION_DESTROY_VMA)
            result = misuse(command, "a move's operation is not copy, ignore or destroy");
        else if (operation == VK_DEFRAGMENTATION_MOVE_OPERATION_COPY_VMA &&
                 !move_is_abandoned(&mover->moves[i]))
            result = mover_prepare(mover, &mover->moves[i]);
    }
    return result;
}

// A program that copies on the host has no reason to flush the source, whose place is about to be free.
static void commit(const struct mover *mover, struct move *move)
{
    if (!move_is_abandoned(move) && has_mark(move->source, MARK_NOTES | MARK_PERSISTENT))
        flush_before_free(mover->core, move->source);
    mover_commit(mover, move);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_EndDefragmentationPassVMA(VkDevice handle,
                                                               VkDefragmentationContextVMA context_handle)
{
    const char *command = "vkEndDefragmentationPassVMA";
    struct defragmentation *state = defragmentation_from(handle);
    struct context *context = find(state, context_handle);
    if (!context)
        return misuse(command, NO_SUCH_CONTEXT);
    struct mover *mover = &context->task.mover;
    if (mover->move_count == 0)
        return misuse(command, "no pass is open");
    VkResult result = check_answers(context, command);
    if (result != VK_SUCCESS)
        return result;

    for (uint32_t i = 0; i < mover->move_count; i++) {
        struct move *move = &mover->moves[i];
        move_fetch_ahead(move, mover->move_count - i);
        if (context->proposals[i].operation == VK_DEFRAGMENTATION_MOVE_OPERATION_COPY_VMA)
            commit(mover, move);
        else if (context->proposals[i].operation == VK_DEFRAGMENTATION_MOVE_OPERATION_IGNORE_VMA)
            move->outcome = MOVE_REFUSED;
        else if (range_is_live(move->source))
            memory_free(state->core, move->source, NULL);
    }
    mover_end_pass(mover);
    return VK_INCOMPLETE;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_EndDefragmentationVMA(VkDevice handle,
                                                           VkDefragmentationContextVMA context_handle,
                                                           VkDefragmentationStatisticsVMA *statistics)
{
    const char *command = "vkEndDefragmentationVMA";
    struct defragmentation *state = defragmentation_from(handle);
    struct context *context = find(state, context_handle);
    VkResult result = context ? task_check_statistics(command, statistics) : misuse(command, NO_SUCH_CONTEXT);
    if (result != VK_SUCCESS)
        return result;
    task_clear_statistics(statistics);
    task_finish(&context->task, statistics);
    destroy(state, context);
    return VK_SUCCESS;
}

void passes_finish(struct defragmentation *state)
{
    while (state->passes.contexts) {
        log_message(LOG_WARNING, "vkDestroyDevice: a defragmentation context was not ended");
        task_finish(&state->passes.contexts->task, NULL);
        destroy(state, state->passes.contexts);
    }
}
