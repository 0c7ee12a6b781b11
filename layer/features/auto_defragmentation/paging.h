// Which buffers are reported with the alignment of a sparse page. Only those can be made sparse.
//
// Vulkan promises one alignment for all buffers of a usage, but pages waste memory on small ones. So the
// first buffer of a usage decides for all: they are paged if it is large. That changes only once it has
// proved costly.
#pragma once

#include "layer/base/device.h"

#define PAGING_MAX_USAGES 64

enum paging_mode {
    PAGING_ALL,
    PAGING_NONE,
    PAGING_LARGE, // for good
};

struct usage_group {
    uint64_t usage;
    enum paging_mode mode;
    uint32_t lone_binds; // large buffers in a row that each got an allocation to themselves
};

// All zero but for the first three is a start.
struct paging {
    uint64_t page;
    uint64_t least_size;   // of a large buffer
    bool rounds_all_sizes; // even a small buffer takes a page of an allocation that it has to itself
    struct lock lock;      // guards the rest; taken after any other
    uint64_t padding;      // what pages cost the live buffers, or may once they are bound
    uint32_t group_count;
    struct usage_group groups[PAGING_MAX_USAGES];
};

// What is remembered of one buffer.
struct paging_note {
    struct usage_group *group; // NULL if there is nothing to remember
    uint64_t size;
    uint64_t padding; // its share
    bool is_paged;
};

// For a buffer without flags. Call paging_forget afterwards, also if it was only asked about.
struct paging_note paging_decide(struct paging *paging, uint64_t usage, uint64_t size);
void paging_note_bind(struct paging *paging, struct paging_note *note, uint64_t offset,
                      uint64_t allocation_size);
void paging_forget(struct paging *paging, const struct paging_note *note);
