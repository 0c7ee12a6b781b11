#include "tests/torture/operations.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

// Weights are of tries, and some operations find nothing to do in most of theirs.
static const struct {
    const char *name;
    bool (*run)(struct worker *worker);
    uint32_t weight;
} operations[] = {
    {"allocate", operation_allocate, 40},
    {"allocate for a resource", operation_allocate_for_resource, 50},
    {"free", operation_free, 80},
    {"exchange", operation_exchange, 20},
    {"create", operation_create, 60},
    {"bind late", operation_bind_late, 60},
    {"suballocate", operation_suballocate, 90},
    {"destroy", operation_destroy, 40},
    {"map", operation_map, 120},
    {"unmap", operation_unmap, 50},
    {"host write", operation_host_write, 300},
    {"host read", operation_host_read, 200},
    {"flush many", operation_flush_many, 4},
    {"device write", operation_device_write, 80},
    {"device read", operation_device_read, 60},
    {"device copy", operation_device_copy, 80},
    {"submit", operation_submit, 10},
    {"signal", operation_signal, 20},
    {"wait idle", operation_wait_idle, 2},
    {"defragment", operation_defragment, 6},
};

static_assert(COUNT_OF(operations) <= OPERATIONS_MAX, "the tally needs room");

// What is mapped, or holds a small resource, stays where it is and keeps its whole block.
static bool is_held_back(struct worker *worker, bool (*run)(struct worker *worker))
{
    return worker->torture->options.expect_moves &&
           (run == operation_map || run == operation_suballocate || run == operation_bind_late) &&
           !random_one_in(&worker->random, 16);
}

void operations_run(struct worker *worker, uint64_t count)
{
    uint32_t total = 0;
    for (size_t i = 0; i < COUNT_OF(operations); i++)
        total += operations[i].weight;
    while (worker->step < count) {
        size_t i = 0;
        for (uint32_t draw = random_below(&worker->random, total); draw >= operations[i].weight; i++)
            draw -= operations[i].weight;
        if (is_held_back(worker, operations[i].run))
            continue;
        worker->operation = operations[i].name;
        if (operations[i].run(worker)) {
            worker->tally.operations[i]++;
            worker->step++;
        }
    }
}

static bool is_switched_off(const struct torture_options *options, bool (*run)(struct worker *worker))
{
    return (run == operation_defragment && !options->defragment) ||
           (run == operation_signal && options->no_late_signals && !options->late_events);
}

const char *operations_find_unused(const struct torture_options *options, const struct tally *tally)
{
    for (size_t i = 0; i < COUNT_OF(operations); i++)
        if (tally->operations[i] == 0 && !is_switched_off(options, operations[i].run))
            return operations[i].name;
    return NULL;
}

void operations_print(const struct tally *tally)
{
    for (size_t i = 0; i < COUNT_OF(operations); i++)
        printf("%12" PRIu64 "  %s\n", tally->operations[i], operations[i].name);
}
