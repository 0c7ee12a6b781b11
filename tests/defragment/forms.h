// Each form of defragmentation as a program would use it, on a world. Each call makes one pass, keeps the
// items up to date whatever the result, and returns VK_INCOMPLETE while there may be more to do.
#pragma once

#include "tests/defragment/world.h"

typedef VkResult (*form)(struct world *world, const VkDefragmentationInfoVMA *info,
                         VkDefragmentationStatisticsVMA *statistics);

VkResult form_passes(struct world *world, const VkDefragmentationInfoVMA *info,
                     VkDefragmentationStatisticsVMA *statistics);
// For a world of host-visible buffers.
VkResult form_memory(struct world *world, const VkDefragmentationInfoVMA *info,
                     VkDefragmentationStatisticsVMA *statistics);
VkResult form_resources(struct world *world, const VkDefragmentationInfoVMA *info,
                        VkDefragmentationStatisticsVMA *statistics);

// Repeats a form until it is done, checks the limits and the statistics of each call, and adds them up.
VkDefragmentationStatisticsVMA form_finish(form run, struct world *world, VkDefragmentationInfoVMA info);

// The program's part of a move in a pass: a new resource at the destination, with the old one's contents.
void move_carry_out(struct world *world, const VkDefragmentationMoveVMA *move);
