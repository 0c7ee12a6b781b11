// The table of buffers and images. It keeps as much as the device's features ask for:
//
//   by default           the traits of the few resources that have any, in the table's own entries
//   resources_extend     a record for each of those, with room for the feature's data
//   `keeps_all`          a record for every resource
//   `records_all`        the same, and a list of those bound to each allocation
#pragma once

#include "allocator/block/side_table.h"
#include "layer/base/handle_map.h"
#include "layer/core/observer.h"
#include "layer/core/traits.h"

#define RESOURCE_MAX_EXTENSIONS 4

enum resource_kind {
    RESOURCE_BUFFER,
    RESOURCE_IMAGE,
    RESOURCE_KINDS,
};

// The features' data follows it. The table's lock guards all of it.
struct resource {
    uint64_t summary; // the traits, and above them how many live objects the driver gave this handle
    uint64_t handle;
    bool is_bound;
    bool is_ambiguous;   // its handle was bound again, so there is no telling which bind is the real one
    struct range *range; // current only with MARK_TRACKED; NULL if the allocation has moved on without it
    uint64_t offset;
    struct resource *previous, *next; // in the same allocation
};

// A feature's share of each record. It starts as all zero.
struct resource_extension {
    size_t offset;
    void (*finish)(const struct host_memory *host, void *data); // optional
};

struct resources {
    const struct host_memory *host;
    const struct observers *observers;
    bool keeps_all, records_all;
    size_t record_size; // 0 if there are no records
    uint32_t extension_count;
    struct resource_extension extensions[RESOURCE_MAX_EXTENSIONS];

    struct {
        atomic_uint count, count_with_traits; // while one is 0, a lookup takes no lock
        struct handle_map map;
    } kinds[RESOURCE_KINDS];
    struct lock lock;        // taken after any other
    struct side_table first; // of each allocation's list. A free leaves it, and only drops MARK_TRACKED.
};

// Before the first resource. Returns the offset for resource_data.
size_t resources_extend(struct resources *resources, size_t size,
                        void (*finish)(const struct host_memory *host, void *data));
void resources_finish(struct resources *resources);

// All that can fail is done before the driver makes the resource. False if the host is out of memory.
bool resources_reserve(struct resources *resources, enum resource_kind kind, struct resource **record);
// `handle` is 0 if the driver failed.
void resources_add_reserved(struct resources *resources, enum resource_kind kind, struct resource *record,
                            uint64_t handle, unsigned traits);
void resources_remove(struct resources *resources, enum resource_kind kind, uint64_t handle);

unsigned resources_traits(struct resources *resources, enum resource_kind kind, uint64_t handle);
// NULL if it has no record. The record lasts as long as the resource.
struct resource *resources_find(struct resources *resources, enum resource_kind kind, uint64_t handle);
struct resource *resources_find_locked(const struct resources *resources, enum resource_kind kind,
                                       uint64_t handle);

// Adds the resource to the allocation's list. Where that cannot be done, or the resource may have further
// binds, the allocation gets MARK_OTHER_OBJECT: it holds something whose end cannot be known.
void resources_note_bind(struct resources *resources, enum resource_kind kind, uint64_t handle,
                         struct range *range, uint64_t offset);
// Makes sure that resources_note_bind will need no host memory for this allocation, which is new.
bool resources_prepare_list(struct resources *resources, const struct range *range);
// The resources of `destination` become those of `source`, whose own are left behind.
void resources_hand_over(struct resources *resources, struct range *source, struct range *destination);

static inline struct resource *resources_first_in_locked(const struct resources *resources,
                                                         const struct range *range)
{
    return has_mark(range, MARK_TRACKED) ? side_table_get(&resources->first, range) : NULL;
}

static inline bool resources_wants(const struct resources *resources, unsigned traits)
{
    return traits || resources->keeps_all || resources->records_all;
}

static inline void *resource_data(const struct resource *record, size_t offset)
{
    return (char *)record + offset;
}

static inline unsigned traits_of_buffer(struct resources *resources, VkBuffer buffer)
{
    return resources_traits(resources, RESOURCE_BUFFER, (uint64_t)buffer);
}

static inline unsigned traits_of_image(struct resources *resources, VkImage image)
{
    return resources_traits(resources, RESOURCE_IMAGE, (uint64_t)image);
}
