#include "layer/base/chain.h"

#include "allocator/base/bits.h"
#include "layer/base/vulkan/tables.h"

static size_t room_for(const VkBaseInStructure *link)
{
    return (size_t)align_up(structure_size(link->sType), _Alignof(max_align_t));
}

bool chain_can_copy(const void *chain, const void *end)
{
    const VkBaseInStructure *link = chain;
    while (link != end && structure_size(link->sType) > 0)
        link = link->pNext;
    return link == end;
}

bool chain_copy(struct scratch *scratch, const struct host_memory *host, const void **chain, const void *end,
                const void *rest)
{
    size_t bytes = 0;
    for (const VkBaseInStructure *link = *chain; link != end; link = link->pNext)
        bytes += room_for(link);
    char *room = scratch_allocate(scratch, host, bytes);
    if (!room)
        return false;
    VkBaseInStructure head = {0};
    VkBaseInStructure *last = &head;
    for (const VkBaseInStructure *link = *chain; link != end; room += room_for(link), link = link->pNext) {
        last->pNext = memcpy(room, link, structure_size(link->sType));
        last = (VkBaseInStructure *)room;
    }
    last->pNext = rest;
    *chain = head.pNext;
    return true;
}
