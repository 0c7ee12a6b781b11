// An allocator with one memory type, over a driver, a clock and a host that the test controls.
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "allocator/pool.h"
#include "allocator/usage.h"

struct bed {
    struct allocator allocator;
    struct tally tally;
    struct budget budget;
    struct pool *pool;
    uint64_t largest_block; // the driver refuses any above this; 0 for no limit
    status refusal;
    _Atomic uint64_t driver_bytes, driver_calls;
    atomic_int host_allocations; // outstanding
    atomic_int host_failure_in;  // counts down to one failure; 0 for none
};

extern uint64_t bed_milliseconds;

// Members of `settings` that are 0 get the least values allowed, and blocks of up to 64 MiB.
struct bed *bed_create(struct pool_settings settings);
// Checks integrity, and that no host or device memory is left.
void bed_destroy(struct bed *bed);
void bed_check(struct bed *bed);

// As the layer does it: the quick path first. NULL if there is no room.
struct range *bed_try(struct bed *bed, struct pool_request request);
struct range *bed_allocate(struct bed *bed, uint64_t size);
void bed_free(struct bed *bed, struct range *range);
struct usage bed_usage(struct bed *bed);

uint64_t bed_random(uint64_t *state, uint64_t bound);
// From 1 to 2^bits - 1, each power of two as likely as any other.
uint64_t bed_random_size(uint64_t *state, uint32_t bits);
