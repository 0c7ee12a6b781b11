// Making room by evicting. A search looks only at allocations that are out of use, oldest first, and at their
// neighbours, each once. Nothing is evicted until the room is known to be enough, so only a touch that races
// with the search can make an eviction useless. Hold no lock.
#pragma once

#include "allocator/eviction/evictor.h"

// Evicts a run of neighbours, and serves the request in their place.
status victims_replace(struct evictor *evictor, struct pool *pool, const struct pool_request *request,
                       struct range **range);

// For a request that no block is large enough for: empties whole blocks, so that it can be tried again.
// `sole` says that it will ask for a block of its own.
status victims_empty_blocks(struct evictor *evictor, struct pool *pool, uint64_t size, bool sole);

// Evicts all that can be, from one pool or with NULL from all. `count` is right after a failure too.
status victims_evict_all(struct evictor *evictor, struct allocator *allocator, const struct pool *only,
                         uint64_t *count);
