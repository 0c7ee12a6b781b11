// The bytes held from one heap, against a limit. Several allocators may share a budget, and budgets with
// different limits may share a tally.
#pragma once

#include "allocator/base/bits.h"
#include "allocator/base/lock.h"

struct tally {
    _Atomic uint64_t held;
    atomic_uint releases_under_way; // blocks that no pool has, but that still count as held
};

struct budget {
    uint64_t limit; // UINT64_MAX for none
    struct tally *tally;
    const struct budget *group; // optional: that of several heaps together, which has no group itself
};

static inline uint64_t budget_held(const struct budget *budget)
{
    return RELAXED_LOAD(budget->tally->held);
}

static inline uint64_t budget_own_room(const struct budget *budget)
{
    return budget->limit - min_u64(budget->limit, budget_held(budget));
}

static inline uint64_t budget_room(const struct budget *budget)
{
    return min_u64(budget_own_room(budget), budget->group ? budget_own_room(budget->group) : UINT64_MAX);
}

// Of all the blocks whose release would make room in the budget.
static inline atomic_uint *budget_releases_under_way(const struct budget *budget)
{
    return &(budget->group ? budget->group : budget)->tally->releases_under_way;
}

static inline bool budget_reserve_own(const struct budget *budget, uint64_t bytes)
{
    uint64_t held = budget_held(budget);
    do {
        if (held > budget->limit || bytes > budget->limit - held)
            return false;
    } while (!atomic_compare_exchange_weak(&budget->tally->held, &held, held + bytes));
    return true;
}

static inline bool budget_reserve(const struct budget *budget, uint64_t bytes)
{
    // Looking first keeps a hopeless request from taking, for a moment, the room that another thread needs.
    if (bytes > budget_room(budget) || !budget_reserve_own(budget, bytes))
        return false;
    if (!budget->group || budget_reserve_own(budget->group, bytes))
        return true;
    atomic_fetch_sub(&budget->tally->held, bytes);
    return false;
}

static inline void budget_refund(const struct budget *budget, uint64_t bytes)
{
    if (budget->group)
        atomic_fetch_sub(&budget->group->tally->held, bytes);
    atomic_fetch_sub(&budget->tally->held, bytes);
}
