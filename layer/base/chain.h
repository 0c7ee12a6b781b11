// Looking through the lists that Vulkan's create infos carry.
#pragma once

#include <stdbool.h>
#include <string.h>

#include "layer/base/newer_vulkan.h"

// The result is writable only if the chain is.
static inline void *chain_find(const void *chain, VkStructureType type)
{
    const VkBaseInStructure *link = chain;
    while (link && link->sType != type)
        link = link->pNext;
    return (void *)link;
}

static inline bool names_include(const char *const *names, uint32_t count, const char *name)
{
    for (uint32_t i = 0; i < count; i++)
        if (strcmp(names[i], name) == 0)
            return true;
    return false;
}
