// What a worker can do. An operation returns false if what it picked did not suit it, and is then not
// counted.
#pragma once

#include "tests/torture/torture.h"

// allocation.c
bool operation_allocate(struct worker *worker);
bool operation_allocate_for_resource(struct worker *worker);
bool operation_free(struct worker *worker);
bool operation_exchange(struct worker *worker);

// resource.c
bool operation_create(struct worker *worker);
bool operation_bind_late(struct worker *worker);
bool operation_suballocate(struct worker *worker);
bool operation_destroy(struct worker *worker);

// mapping.c
bool operation_map(struct worker *worker);
bool operation_unmap(struct worker *worker);
bool operation_host_write(struct worker *worker);
bool operation_host_read(struct worker *worker);
bool operation_flush_many(struct worker *worker);

// transfer.c
bool operation_device_write(struct worker *worker);
bool operation_device_read(struct worker *worker);
bool operation_device_copy(struct worker *worker);

// batch.c
bool operation_submit(struct worker *worker);
bool operation_signal(struct worker *worker);
bool operation_wait_idle(struct worker *worker);

// defragment.c
bool operation_defragment(struct worker *worker);

void operations_run(struct worker *worker, uint64_t count);

// The name of one that the options allow and that never ran, or NULL.
const char *operations_find_unused(const struct torture_options *options, const struct tally *tally);

// How often each ran.
void operations_print(const struct tally *tally);
