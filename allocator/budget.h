// The bytes held from one heap, against its limit. Several allocators may share one.
#pragma once

#include "allocator/base/lock.h"

struct budget {
    uint64_t limit; // UINT64_MAX for none
    _Atomic uint64_t held;
    atomic_uint releases_under_way; // blocks that no pool has, but that still count as held
};

static inline uint64_t budget_room(const struct budget *budget)
{
    return budget->limit - RELAXED_LOAD(budget->held);
}

static inline bool budget_reserve(struct budget *budget, uint64_t bytes)
{
    uint64_t held = RELAXED_LOAD(budget->held);
    do {
        if (bytes > budget->limit - held)
            return false;
    } while (!atomic_compare_exchange_weak(&budget->held, &held, held + bytes));
    return true;
}

static inline void budget_refund(struct budget *budget, uint64_t bytes)
{
    atomic_fetch_sub(&budget->held, bytes);
}
