// Totals for each combination of name stem, purpose, format and stack. They are all that is remembered of
// what has ended, so memory does not grow with the number of resources that a program has ever had.
#pragma once

#include "layer/base/handle_map.h"
#include "layer/features/tracker/description.h"
#include "layer/features/tracker/label.h"
#include "layer/features/tracker/series.h"
#include "layer/features/tracker/stacks.h"

struct group_key {
    const struct label *label; // or NULL
    const struct stack *stack; // or NULL
    uint32_t format;
    enum purpose purpose;
};

struct group_figures {
    uint64_t count, bytes, peak_bytes;
    uint64_t freed_bytes; // that the live members had, in memory that was freed under them
    uint64_t ended, ended_bytes;
};

struct group {
    struct group_figures figures;
    uint64_t hash;
    bool has_changed; // since it was last sampled
    uint8_t purpose;
    uint32_t format;
    struct group *next_changed;
    uint64_t id; // rises with each new group. It is below PURPOSE_COUNT for the merged ones.
    const struct stack *stack;
    struct series series;
    uint32_t row;     // for the inventory that is being taken
    const char *stem; // empty for none
};

// Where a resource or an allocation is counted. All zero is nowhere.
struct membership {
    struct group *group;
    uint64_t bytes, freed_bytes;
};

// It has no lock of its own.
struct groups {
    // For each purpose: the empty groups that were given up, and what found no memory for a group.
    struct group merged[PURPOSE_COUNT];
    struct group **others; // by id
    uint32_t other_count, other_capacity, empty_count;
    uint64_t next_id;
    struct handle_map by_hash;
    struct group *changed;
    uint64_t bytes;
    struct samples samples;
};

void groups_init(struct groups *groups);
void groups_finish(struct groups *groups);

// Counts a member in the key's group instead of where it was.
void groups_place(struct groups *groups, struct membership *member, const struct group_key *key,
                  uint64_t bytes);
// Both accept a member that is nowhere.
void groups_leave(struct groups *groups, struct membership *member);
void groups_note_freed(struct membership *member, uint64_t bytes);
// Remembers one that is gone.
void groups_note_ended(struct groups *groups, const struct group_key *key, uint64_t bytes);

// `milliseconds` count from the start, and never go back.
void groups_sample(struct groups *groups, uint64_t milliseconds, uint64_t frame);

static inline uint32_t groups_count(const struct groups *groups)
{
    return PURPOSE_COUNT + groups->other_count;
}

// By id.
static inline struct group *groups_at(struct groups *groups, uint32_t index)
{
    return index < PURPOSE_COUNT ? &groups->merged[index] : groups->others[index - PURPOSE_COUNT];
}
