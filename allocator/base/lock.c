#include "allocator/base/lock.h"

#include "allocator/base/runtime.h"

// Most holders are done within a few hundred cycles. Doubling the pause lets one finish a burst of calls
// without losing its cache lines to the waiter at each.
#define SPIN_ROUNDS 8
#define YIELD_ROUNDS 16

void (*_Atomic lock_on_long_wait)(void);

void lock_back_off(uint32_t *rounds)
{
    if (*rounds >= SPIN_ROUNDS + YIELD_ROUNDS) {
        runtime_sleep_briefly();
        return;
    }
    if (*rounds >= SPIN_ROUNDS)
        runtime_yield();
    else
        for (uint32_t i = 0; i < 1U << *rounds; i++)
            relax_processor();
    ++*rounds;
}

void lock_wait_for_holder(uint32_t *rounds)
{
    if (*rounds >= SPIN_ROUNDS + YIELD_ROUNDS && lock_on_long_wait)
        lock_on_long_wait();
    lock_back_off(rounds);
}

void lock_acquire_contended(struct lock *lock)
{
    uint32_t rounds = 0;
    do {
        lock_wait_for_holder(&rounds);
    } while (RELAXED_LOAD(lock->held) || !lock_try(lock));
}
