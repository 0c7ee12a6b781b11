// Searching and copying the lists that Vulkan's create infos carry.
#pragma once

#include <stdbool.h>
#include <string.h>

#include "layer/base/host_callbacks.h"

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

// Whether the layer knows the size of every structure before `end`, which is in the chain or NULL.
bool chain_can_copy(const void *chain, const void *end);
// A program's chain is constant, so a structure can be changed or left out only in a copy of all before it.
// Replaces `*chain` by a copy of the structures before `end`, followed by `rest`. chain_can_copy must hold.
// False if the host is out of memory. Call scratch_release in any case.
bool chain_copy(struct scratch *scratch, const struct host_memory *host, const void **chain, const void *end,
                const void *rest);
