// What the two one-call forms share: the allocations that the program offers, and the run of passes.
#pragma once

#include "layer/features/defragmentation/recipe.h"
#include "layer/features/defragmentation/task.h"

// An allocation, or a resource in one.
struct offer {
    struct range *range;
    uint64_t offset;
    uint32_t index; // the form's own
};

// The offers of one allocation, by offset.
struct offer_group {
    const struct offer *first, *end;
};

struct one_call {
    struct task task; // first, since the planner's callbacks share one context
    struct defragmentation *state;
    VkDefragmentationStatisticsVMA *statistics; // or NULL
    struct offer *offers;
    uint32_t offer_count;
};

// Makes room for `capacity` offers. Call one_call_finish in any case.
VkResult one_call_start(struct one_call *call, struct defragmentation *state, const char *command,
                        const VkDefragmentationInfoVMA *info, uint64_t capacity,
                        VkDefragmentationStatisticsVMA *statistics);
void one_call_finish(struct one_call *call);

// Why an allocation cannot move in this call, whatever it holds; or MAY_MOVE. `range` may be NULL.
VkUnmovedReasonVMA one_call_judge(const struct one_call *call, const struct range *range);

// Takes the offer if the reason is MAY_MOVE, and otherwise counts it.
void one_call_offer(struct one_call *call, struct offer offer, VkUnmovedReasonVMA reason);
void one_call_count(const struct one_call *call, struct offer_group group, VkUnmovedReasonVMA reason);

// Call it after the last offer. The rest need it.
void one_call_sort(struct one_call *call);
struct offer_group one_call_find(const struct one_call *call, const struct range *range);

// Withdraws and counts the groups for which `judge` has a reason.
void one_call_sift(struct one_call *call, VkUnmovedReasonVMA (*judge)(void *form, struct offer_group group),
                   void *form);

// Makes passes until nothing is left to move, or with VK_INCOMPLETE until the limits are used up. `carry`
// copies and commits the moves of each.
VkResult one_call_run(struct one_call *call, VkResult (*carry)(void *form), void *form);
