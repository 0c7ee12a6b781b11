// Waiting for something that another thread must make happen. The limit is so long that it decides nothing:
// it only turns a hang into a failure.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <time.h>

#define PATIENCE_SECONDS 30

struct patience {
    time_t end;
};

// Sleeps for a millisecond. False once PATIENCE_SECONDS have passed since the first call. It starts as {0}.
static inline bool patience_lasts(struct patience *patience)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!patience->end)
        patience->end = now.tv_sec + PATIENCE_SECONDS;
    nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    return now.tv_sec < patience->end;
}

static inline bool patience_await(const atomic_bool *flag)
{
    for (struct patience patience = {0}; !*flag && patience_lasts(&patience);)
        continue;
    return *flag;
}

// For a thread that the test holds. It is always released, even by a test that has run out of patience.
static inline void hold_until(const atomic_bool *flag)
{
    while (!patience_await(flag))
        continue;
}
