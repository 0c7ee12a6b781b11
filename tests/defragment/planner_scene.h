// A pool without a driver, and a model of what is in it, for testing the planner.
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "allocator/defragment/planner.h"

#define SCENE_CAPACITY 6000

struct scene {
    struct allocator allocator;
    struct tally tally;
    struct budget budget;
    struct pool *pool;
    uint64_t random_state;
    atomic_int host_allocations; // outstanding
    atomic_int host_failure_in;  // counts down to one failure; 0 for none
    uint32_t count;
    struct range *ranges[SCENE_CAPACITY];
};

// Members of `settings` that are 0 get the values of a default pool.
struct scene *scene_create(uint64_t seed, struct pool_settings settings);
// Checks integrity, and that no host or device memory is left.
void scene_destroy(struct scene *scene);

uint64_t random_below(uint64_t *state, uint64_t bound);
struct range *scene_add(struct scene *scene, uint64_t size, uint64_t alignment);
void scene_free(struct scene *scene, const struct range *range);
// Makes `count` allocations of 256 bytes to 512 KiB, and frees seven in ten.
void scene_fragment(struct scene *scene, uint32_t count);

uint64_t scene_live_bytes(const struct scene *scene);
void scene_check(struct scene *scene);
struct planner *scene_planner(struct scene *scene, struct planner_settings settings);

// Makes one pass with this outcome for every move, checks it against the limits, and returns its moves.
uint32_t scene_pass(struct scene *scene, struct planner *planner, const struct planner_settings *settings,
                    enum move_outcome outcome);
// Makes passes until there is nothing left to do.
struct planner_totals scene_defragment(struct scene *scene, struct planner_settings settings);
