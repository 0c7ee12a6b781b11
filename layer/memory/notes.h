// What only a few allocations have, kept apart so that the others do not pay for it.
#pragma once

#include "allocator/block/side_table.h"

struct device;
struct persistent_mapping;

struct notes {
    char *name; // or NULL
    void *user_data;
    struct persistent_mapping *persistent; // or NULL
    uint64_t mapped_end;                   // of the program's latest mapping, in non-coherent memory; else 0
    uint32_t type_asked_for;               // with MARK_SPILLED
};

struct notes_table {
    // Whoever reads the notes of an allocation that is not theirs holds this, and takes no other lock under
    // it.
    struct lock lock;
    struct side_table table;
};

// NULL if the allocation has none.
struct notes *notes_find(const struct device *device, const struct range *range);

// Makes them if need be. NULL if the host is out of memory.
struct notes *notes_edit(struct device *device, struct range *range);

// Copies the name. NULL or an empty one removes it.
bool notes_set_name(struct device *device, struct range *range, const char *name);
bool notes_set_user_data(struct device *device, struct range *range, void *user_data);

void notes_forget(struct device *device, const struct range *range);
void notes_finish(struct device *device);
