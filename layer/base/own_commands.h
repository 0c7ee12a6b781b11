// The commands of VK_VMA_memory_allocator, and refusing a call that breaks one of its rules.
#pragma once

#include <stdbool.h>

#include "layer/base/commands.h"
#include "layer/base/log.h"
#include "vk_vma_layer.h"

#define OWN_COMMAND LAYER_PROTOTYPE
#include "layer/base/commands.def"

#define NO_SUCH_ALLOCATION "the memory is not a live allocation of this device"

// Logs the rule, and returns VK_ERROR_INVALID_USAGE_VMA.
static inline VkResult misuse(const char *command, const char *rule)
{
    log_message(LOG_ERROR, "%s: %s", command, rule);
    return VK_ERROR_INVALID_USAGE_VMA;
}

// `structure` may be NULL.
static inline VkResult check_structure(const char *command, const void *structure, VkStructureType type)
{
    if (structure && *(const VkStructureType *)structure == type)
        return VK_SUCCESS;
    return misuse(command, "a structure is missing, or has the wrong sType");
}

#define ALIGNMENT_RULE "must be 0 or a power of two of at most 4 GiB"

static inline bool is_valid_alignment(VkDeviceSize alignment)
{
    return (alignment & (alignment - 1)) == 0 && alignment <= UINT64_C(1) << 32;
}
