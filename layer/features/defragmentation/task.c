#include "layer/features/defragmentation/task.h"

#include "layer/features/extension/custom_pools.h"

static const enum planner_algorithm algorithms[] = {
    [VK_DEFRAGMENTATION_ALGORITHM_BALANCED_VMA] = PLANNER_BALANCED,
    [VK_DEFRAGMENTATION_ALGORITHM_FAST_VMA] = PLANNER_FAST,
    [VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA] = PLANNER_FULL,
};

static bool ask_program(void *context)
{
    const struct task *task = context;
    return task->should_break(task->break_data);
}

VkResult task_read(struct task *task, struct defragmentation *state, const char *command,
                   const VkDefragmentationInfoVMA *info)
{
    VkResult result = check_structure(command, info, VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA);
    if (result != VK_SUCCESS)
        return result;
    if (info->flags)
        return misuse(command, "flags must be 0");
    if ((uint32_t)info->algorithm >= sizeof algorithms / sizeof *algorithms)
        return misuse(command, "there is no such algorithm");
    *task = (struct task){
        .settings = {.algorithm = algorithms[info->algorithm],
                     .max_bytes = info->maxBytesPerPass,
                     .max_moves = info->maxMovesPerPass,
                     .context = task,
                     .should_stop = info->pfnBreak ? ask_program : NULL},
        .should_break = info->pfnBreak,
        .break_data = info->pBreakUserData,
    };
    result = custom_pools_find_optional(state->extension, command, info->pool, &task->pool);
    if (result == VK_SUCCESS && task->pool && task->pool->settings.linear) {
        log_message(LOG_ERROR, "%s: a linear pool cannot be defragmented", command);
        result = VK_ERROR_FEATURE_NOT_PRESENT;
    }
    return result;
}

VkResult task_check_statistics(const char *command, const VkDefragmentationStatisticsVMA *statistics)
{
    return statistics ? check_structure(command, statistics, VK_STRUCTURE_TYPE_DEFRAGMENTATION_STATISTICS_VMA)
                      : VK_SUCCESS;
}

void task_clear_statistics(VkDefragmentationStatisticsVMA *statistics)
{
    if (statistics)
        *statistics =
            (VkDefragmentationStatisticsVMA){.sType = statistics->sType, .pNext = statistics->pNext};
}

void task_finish(struct task *task, VkDefragmentationStatisticsVMA *statistics)
{
    struct planner_totals totals = mover_finish(&task->mover);
    if (!statistics)
        return;
    statistics->allocationsMoved = task->mover.moved_allocations;
    statistics->bytesMoved = totals.moved_bytes;
    statistics->blocksFreed = totals.released_blocks;
    statistics->bytesFreed = totals.released_bytes;
}
