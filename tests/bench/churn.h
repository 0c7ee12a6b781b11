// The main workload: keep N allocations live, and repeatedly free a random one and allocate another.
#pragma once

#include "tests/bench/contender.h"

struct churn_settings {
    uint32_t live_count;
    uint32_t size_doublings; // a size is low + random % low, with low = 256 << (random % size_doublings)
    const void *chain;       // of each VkMemoryAllocateInfo
    bool maps;               // and unmaps each new allocation
};

struct churn_step {
    uint32_t slot, size;
};

// The steps are drawn beforehand, so that no contender is charged for the random numbers.
struct churn {
    const struct contender *contender;
    struct churn_settings settings;
    uint64_t random_state;
    uint64_t *allocations;
    uint32_t *sizes; // as they will be after the steps
    uint32_t step_count;
    struct churn_step *steps;
};

uint32_t churn_draw_size(uint64_t *random_state, uint32_t size_doublings);

// Makes the first N allocations.
struct churn churn_start(const struct contender *contender, struct churn_settings settings, uint64_t seed);
void churn_finish(struct churn *churn);

void churn_draw(struct churn *churn, uint32_t step_count);
void churn_run(const struct churn *churn);

uint64_t churn_live_bytes(const struct churn *churn);
