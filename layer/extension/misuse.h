// Refusing a call that breaks a rule of the extension.
#pragma once

#include <stdbool.h>

#include "layer/base/log.h"
#include "vk_vma_layer.h"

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
