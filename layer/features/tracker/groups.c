#include "layer/features/tracker/groups.h"

#include <stdlib.h>

#include "allocator/base/bits.h"
#include "layer/base/name_stem.h"
#include "layer/features/tracker/hash.h"

// The same as the heaps' timeline has.
#define FIRST_INTERVAL_MS 4
// When there are this many empty groups, all but the largest few are merged. A program with many groups in
// use may have more, by a fraction of all, so that the search for them costs little for each.
#define EMPTY_GROUPS_MAX 1024
#define EMPTY_GROUPS_DIVISOR 8
#define EMPTY_GROUPS_KEPT 256

static const struct host_memory c_library;

void groups_init(struct groups *groups)
{
    for (unsigned purpose = 0; purpose < PURPOSE_COUNT; purpose++)
        groups->merged[purpose] = (struct group){.id = purpose, .purpose = (uint8_t)purpose, .stem = ""};
    groups->next_id = PURPOSE_COUNT;
    groups->samples.interval = FIRST_INTERVAL_MS;
}

void groups_finish(struct groups *groups)
{
    for (uint32_t i = 0; i < groups_count(groups); i++)
        free(groups_at(groups, i)->series.points);
    for (uint32_t i = 0; i < groups->other_count; i++)
        free(groups->others[i]);
    host_release(&c_library, groups->others);
    handle_map_finish(&groups->by_hash, &c_library);
}

static void note_change(struct groups *groups, struct group *group)
{
    if (group->has_changed)
        return;
    group->has_changed = true;
    group->next_changed = groups->changed;
    groups->changed = group;
}

// Groups are ranked only by the power of two of their peak, which needs no sorting.
static unsigned rank_of(const struct group *group)
{
    return group->figures.peak_bytes ? log2_floor(group->figures.peak_bytes) : 0;
}

// The lowest rank that is kept, and how many of that rank.
static unsigned lowest_kept_rank(const struct groups *groups, uint32_t *room)
{
    uint32_t counts[64] = {0};
    for (uint32_t i = 0; i < groups->other_count; i++)
        counts[rank_of(groups->others[i])] += groups->others[i]->figures.count == 0;
    unsigned rank = 63;
    for (*room = EMPTY_GROUPS_KEPT; rank > 0 && counts[rank] <= *room; rank--)
        *room -= counts[rank];
    return rank;
}

static void merge(struct groups *groups, struct group *group)
{
    struct group *rest = &groups->merged[group->purpose];
    rest->figures.ended += group->figures.ended;
    rest->figures.ended_bytes += group->figures.ended_bytes;
    rest->figures.peak_bytes = max_u64(rest->figures.peak_bytes, group->figures.peak_bytes);
    series_add(&rest->series, &group->series);
    rest->has_changed = true;
    handle_map_remove(&groups->by_hash, group->hash);
    groups->empty_count--;
    free(group->series.points);
    free(group);
}

static void merge_empty_groups(struct groups *groups)
{
    uint32_t room, kept = 0;
    unsigned lowest = lowest_kept_rank(groups, &room);
    for (uint32_t i = 0; i < groups->other_count; i++) {
        struct group *group = groups->others[i];
        bool is_empty = group->figures.count == 0, takes_room = is_empty && rank_of(group) == lowest && room;
        room -= takes_room;
        if (!is_empty || takes_room || rank_of(group) > lowest)
            groups->others[kept++] = group;
        else
            merge(groups, group);
    }
    groups->other_count = kept;

    groups->changed = NULL;
    for (uint32_t i = 0; i < groups_count(groups); i++) {
        struct group *group = groups_at(groups, i);
        if (group->has_changed) {
            group->next_changed = groups->changed;
            groups->changed = group;
        }
    }
}

NEVER_INLINE static struct group *add_group(struct groups *groups, const struct group_key *key, uint64_t hash)
{
    if (groups->empty_count >= EMPTY_GROUPS_MAX + groups->other_count / EMPTY_GROUPS_DIVISOR)
        merge_empty_groups(groups);
    char stem[LABEL_LENGTH_MAX + 1];
    *stem = '\0';
    size_t stem_size = (key->label ? name_stem(key->label->text, stem) : 0) + 1;
    struct group **others =
        host_grow_array(&c_library, groups->others, sizeof(struct group *), groups->other_count,
                        groups->other_count + 1, &groups->other_capacity);
    groups->others = others ? others : groups->others;
    struct group *group = others ? malloc(sizeof *group + stem_size) : NULL;
    if (!group || !handle_map_put(&groups->by_hash, &c_library, hash, (uintptr_t)group)) {
        free(group);
        return &groups->merged[key->purpose];
    }
    *group = (struct group){.hash = hash,
                            .purpose = (uint8_t)key->purpose,
                            .format = key->format,
                            .id = groups->next_id++,
                            .stack = key->stack,
                            .stem = memcpy(group + 1, stem, stem_size)};
    groups->empty_count++;
    return others[groups->other_count++] = group;
}

static void resize(struct groups *groups, struct membership *member, uint64_t bytes)
{
    struct group_figures *figures = &member->group->figures;
    figures->bytes += bytes - member->bytes;
    figures->peak_bytes = max_u64(figures->peak_bytes, figures->bytes);
    groups->bytes += bytes - member->bytes;
    member->bytes = bytes;
    note_change(groups, member->group);
}

void groups_leave(struct groups *groups, struct membership *member)
{
    if (!member->group)
        return;
    resize(groups, member, 0);
    member->group->figures.freed_bytes -= member->freed_bytes;
    groups->empty_count += --member->group->figures.count == 0 && member->group->id >= PURPOSE_COUNT;
    member->group = NULL;
}

static uint64_t hash_key(const struct group_key *key)
{
    uint64_t hash = hash_add(key->label ? key->label->stem_hash : 0, (uintptr_t)key->stack);
    return hash_finish(hash_add(hash, (uint64_t)key->format << 32 | key->purpose));
}

static struct group *find_group(struct groups *groups, const struct group_key *key, uint64_t hash)
{
    const uint64_t *known = handle_map_find(&groups->by_hash, hash);
    return known ? (struct group *)(uintptr_t)*known : add_group(groups, key, hash);
}

void groups_place(struct groups *groups, struct membership *member, const struct group_key *key,
                  uint64_t bytes)
{
    uint64_t hash = hash_key(key);
    if (!member->group || member->group->hash != hash) {
        groups_leave(groups, member);
        member->group = find_group(groups, key, hash);
        member->group->figures.freed_bytes += member->freed_bytes;
        groups->empty_count -= member->group->figures.count++ == 0 && member->group->id >= PURPOSE_COUNT;
    }
    resize(groups, member, bytes);
}

void groups_note_ended(struct groups *groups, const struct group_key *key, uint64_t bytes)
{
    struct group_figures *figures = &find_group(groups, key, hash_key(key))->figures;
    figures->ended++;
    figures->ended_bytes += bytes;
    figures->peak_bytes = max_u64(figures->peak_bytes, bytes);
}

void groups_note_freed(struct membership *member, uint64_t bytes)
{
    member->freed_bytes += bytes;
    if (member->group)
        member->group->figures.freed_bytes += bytes;
}

void groups_sample(struct groups *groups, uint64_t milliseconds, uint64_t frame)
{
    struct samples *samples = &groups->samples;
    while (milliseconds / samples->interval >= SERIES_SAMPLES) {
        for (uint32_t i = 0; i < groups_count(groups); i++) {
            struct group *group = groups_at(groups, i);
            struct series *series = &group->series;
            series_halve(series, samples);
            // A change after the last sample that is kept has yet to be sampled.
            if (series->length > 0 && 2 * series->points[series->length - 1].sample >= samples->count) {
                series->length--;
                note_change(groups, group);
            }
        }
        samples_halve(samples);
    }
    uint32_t index = (uint32_t)(milliseconds / samples->interval);
    if (index < samples->count && groups->bytes < samples->at[index].bytes)
        return;
    for (uint32_t missed = samples->count; missed > 0 && missed < index; missed++)
        samples->at[missed] = samples->at[missed - 1];
    samples->at[index].bytes = groups->bytes;
    samples->at[index].frame = frame;
    samples->count = index + 1;

    // A group that finds no memory for its point is tried again the next time.
    for (struct group **link = &groups->changed, *group; (group = *link);) {
        struct point point = {group->figures.bytes, (uint32_t)group->figures.count, index};
        group->has_changed = !series_set(&group->series, point);
        if (group->has_changed)
            link = &group->next_changed;
        else
            *link = group->next_changed;
    }
}
