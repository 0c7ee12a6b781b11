// What is known of each live resource and allocation, and which group counts its bytes.
#pragma once

#include "allocator/block/side_table.h"
#include "layer/base/resource_totals.h"
#include "layer/features/tracker/groups.h"

struct moment {
    uint64_t milliseconds, frame;
};

// What resources and allocations have alike.
struct entry {
    struct entry *older, *newer;
    struct membership membership;
    struct label *label;       // or NULL
    const struct stack *stack; // or NULL
    struct moment made;
    // A new entry is in no group until records_settle. It is bound and named meanwhile, or gone already, and
    // each of those steps would have moved it.
    bool is_settled;
};

struct entries {
    struct entry *oldest, *newest;
};

struct bind {
    struct tracked_resource *resource;
    struct tracked_allocation *allocation; // NULL if it is not in force
    uint64_t offset, size;
    struct bind *previous, *next; // in the allocation
};

// The tracker's share of a record in the resource table. It starts as all zero.
struct tracked_resource {
    struct entry entry;
    struct description description;
    uint64_t serial;
    uint64_t bound_bytes, counted_bytes;
    struct bind whole;
    struct handle_map parts; // to a struct bind for each plane or sparse page
    uint32_t objects;        // that the driver gave this handle. They count as one.
    uint32_t row;            // for the inventory that is being taken
};

struct tracked_allocation {
    struct entry entry;
    uint64_t size, bound_bytes;
    struct bind *binds;
    struct tracked_resource *filler; // has more than half of it, so that each may go by the other's name
    struct tracked_resource *cover;  // a buffer that has all of it
    struct label *last_filler;
    const struct range *range;
    uint32_t type; // as asked for
    bool was_bound;
    bool is_destination; // of a move: not the program's, in no list, and gone with its last bind
};

// The resources that were live when a map was taken, and have ended since.
struct endings {
    uint64_t map; // the inventory's number
    uint64_t serial_limit;
    struct ending {
        uint64_t serial;
        struct moment at;
    } * items;
    uint32_t count, capacity;
};

enum watched_map {
    WATCHED_PEAK,
    WATCHED_FAILURE,
    WATCHED_MAPS,
};

// It has no lock of its own. All its memory is the C library's, since the layer's own threads add to it.
// Nothing here fails: what finds no memory is counted in `missed`.
struct records {
    struct resource_totals totals;
    uint64_t allocated_bytes, bound_bytes;
    uint64_t allocation_count, bind_count, missed;
    uint64_t inventories; // taken so far
    struct entries resources, allocations;
    struct side_table by_range, destinations;
    struct endings endings[WATCHED_MAPS];
    struct groups groups;
};

void records_finish(struct records *records);
// Brings the groups up to date.
void records_settle(struct records *records);

void records_add_resource(struct records *records, struct tracked_resource *resource,
                          const struct description *description, const struct stack *stack,
                          struct moment now);
// `now` matters only if the resource is watched.
void records_end_resource(struct records *records, struct tracked_resource *resource, struct moment now);

static inline bool records_watch(const struct records *records, const struct tracked_resource *resource)
{
    return resource->serial < records->endings[WATCHED_PEAK].serial_limit ||
           resource->serial < records->endings[WATCHED_FAILURE].serial_limit;
}

// Takes a record from malloc that has its entry's stack and moment, its size, its range and its type.
void records_add_allocation(struct records *records, struct tracked_allocation *allocation);
void records_end_allocation(struct records *records, const struct range *range);

// Each takes over the label, which is NULL for none.
void records_name_resource(struct records *records, struct tracked_resource *resource, struct label *label);
void records_name_allocation(struct records *records, const struct range *range, struct label *label);

// `part` is 0 for the whole resource, and otherwise replaces the bind of the same number. A NULL range
// unbinds.
void records_bind(struct records *records, struct tracked_resource *resource, uint64_t part,
                  const struct range *range, uint64_t offset, uint64_t size);
// The resources of `destination` become those of `source`, whose own are left without memory.
void records_hand_over(struct records *records, const struct range *source, const struct range *destination);

// Its own, or else that of the other. NULL for none.
const struct label *label_of_resource(const struct tracked_resource *resource);
const struct label *label_of_allocation(const struct tracked_allocation *allocation);
