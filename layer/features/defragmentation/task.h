// What the three forms make of a VkDefragmentationInfoVMA, and how they answer.
#pragma once

#include "layer/features/defragmentation/defragmentation.h"
#include "layer/services/mover.h"

// It must not move once it is read: the settings point to it.
struct task {
    struct planner_settings settings;
    struct pool *pool; // or NULL
    PFN_vkDefragmentationBreakCallbackVMA should_break;
    void *break_data;
    struct mover mover;
};

// Checks the program's input, and logs what is wrong with it.
VkResult task_read(struct task *task, struct defragmentation *state, const char *command,
                   const VkDefragmentationInfoVMA *info);

// `statistics` is optional in all three.
VkResult task_check_statistics(const char *command, const VkDefragmentationStatisticsVMA *statistics);
void task_clear_statistics(VkDefragmentationStatisticsVMA *statistics);
// Finishes the mover, and fills in all but the counts by reason.
void task_finish(struct task *task, VkDefragmentationStatisticsVMA *statistics);
