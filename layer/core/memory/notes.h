// What only a few allocations have, kept aside so that the others do not pay for it.
#pragma once

#include "allocator/block/side_table.h"
#include "layer/core/observer.h"

struct notes {
    char *name; // or NULL
    void *user_data;

    uint64_t mapped_end;     // of the program's latest mapping, in non-coherent memory; else 0
    uint32_t type_asked_for; // with MARK_SPILLED
};

struct notes_table {
    const struct host_memory *host;
    const struct observers *observers;
    // Whoever reads the notes of an allocation that is not theirs holds this, and takes no other lock under
    // it.
    struct lock lock;
    struct side_table entries;
};

// NULL if the allocation has none.
struct notes *notes_find(const struct notes_table *table, const struct range *range);

// Makes them if need be. NULL if the host is out of memory.
struct notes *notes_edit(struct notes_table *table, struct range *range);

// Copies the name. NULL or an empty one removes it.
bool notes_set_name(struct notes_table *table, struct range *range, const char *name);
bool notes_set_user_data(struct notes_table *table, struct range *range, void *user_data);

void notes_forget(struct notes_table *table, const struct range *range);
void notes_finish(struct notes_table *table);
