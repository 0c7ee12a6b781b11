// What a program that has the allocator linked in adds to VkInstanceCreateInfo::pNext. It brings that
// copy its config, and tells an installed layer further down to stand aside, whatever the version of either.
//
// It poses as one of the loader's structures, with a function that the loader does not have, since every
// layer passes those on and validation does not object to them.
#pragma once

#include <vulkan/vk_layer.h>

#include "layer/base/chain.h"

#define EMBEDDING_FUNCTION 1447903000

struct embedding {
    VkLayerInstanceCreateInfo head; // a layer that copies the chain copies only this
    const char *config;
};

static inline VkLayerInstanceCreateInfo *loader_structure_find(const void *chain, uint32_t function)
{
    VkLayerInstanceCreateInfo *found = chain_find(chain, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    while (found && (uint32_t)found->function != function)
        found = chain_find(found->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    return found;
}

static inline const struct embedding *embedding_find(const void *chain)
{
    return (const struct embedding *)loader_structure_find(chain, EMBEDDING_FUNCTION);
}
