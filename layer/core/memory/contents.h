// What memory holds when the config says: zeros or patterns, and guard margins.
#pragma once

#include "layer/core/core.h"

// Whether there is something to do at a free too. Such allocations get MARK_TREATED.
static inline bool contents_are_watched(const struct config *config)
{
    return config->fill_patterns || config->guard_margin > 0;
}

static inline bool contents_are_treated(const struct config *config)
{
    return config->zero_memory || contents_are_watched(config);
}

// For a range that the program has not seen yet.
VkResult contents_prepare(struct core *core, struct range *range);

// Before a move's bytes are copied: logs damage to the old guard margin, and writes the new one.
VkResult contents_prepare_move(struct core *core, const struct range *source,
                               const struct range *destination);

// For an allocation with MARK_TREATED that is being freed.
void contents_retire(struct core *core, struct range *range);

bool contents_have_guard(const struct core *core, const struct range *range);

#define GUARD_INTACT UINT64_MAX
// Hold the lane's lock. Logs any damage, and gives its offset or GUARD_INTACT.
VkResult contents_check_guard_locked(struct core *core, const struct range *range, uint64_t *offset);
