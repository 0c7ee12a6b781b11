// A lock that costs one atomic operation when free, and needs no set-up or tear-down: all zero is unlocked.
// Waiters spin, then yield, then sleep, so a holder of low priority still gets to run.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "allocator/base/compiler.h"

struct lock {
    atomic_uint held;
};

// One round of waiting for another thread. `rounds` starts at 0.
void lock_back_off(uint32_t *rounds);

// The same, in a wait that only another thread can end.
void lock_wait_for_holder(uint32_t *rounds);

// If set, such a wait calls it before each sleep. For a system that kills threads while they hold locks.
extern void (*_Atomic lock_on_long_wait)(void);

void lock_acquire_contended(struct lock *lock);

static inline bool lock_try(struct lock *lock)
{
    return !atomic_exchange_explicit(&lock->held, 1, memory_order_acquire);
}

static inline void lock_acquire(struct lock *lock)
{
    if (UNLIKELY(!lock_try(lock)))
        lock_acquire_contended(lock);
}

static inline void lock_release(struct lock *lock)
{
    atomic_store_explicit(&lock->held, 0, memory_order_release);
}

// For values that a lock's holder writes and anyone may glance at.
#define RELAXED_LOAD(variable) atomic_load_explicit(&(variable), memory_order_relaxed)
#define RELAXED_STORE(variable, value) atomic_store_explicit(&(variable), value, memory_order_relaxed)
