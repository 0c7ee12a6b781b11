#include "layer/features/tracker/growth.h"

#include "allocator/base/bits.h"

// A stretch is cut into parts, and the lowest value of each must be above that of the part before. So one
// step up is no growth, and a sawtooth is growth only if its floor rises. A program may pause, though.
#define PARTS 8
#define FLAT_PARTS_MAX 1
// Shorter stretches are taken for loading.
#define DURATION_MIN_MS 500
#define SHARE_OF_RUN_DIVISOR 5
// So are those after which the group stays level for more than this fraction of their length.
#define PLATEAU_DIVISOR 4

// The count tells of resources that have no memory.
static uint64_t level(const struct point *point)
{
    return point->bytes + point->count;
}

static bool rises_steadily(const struct point *points, uint32_t length)
{
    uint64_t floor = 0;
    unsigned flat = 0;
    for (uint32_t part = 0; part < PARTS; part++) {
        uint64_t lowest = UINT64_MAX;
        for (uint32_t i = part * length / PARTS; i < (part + 1) * length / PARTS; i++)
            lowest = min_u64(lowest, level(&points[i]));
        if (lowest < floor)
            return false;
        flat += part > 0 && lowest == floor;
        floor = lowest;
    }
    return flat <= FLAT_PARTS_MAX;
}

// Looks for the longest stretch that ends at the highest point from `earliest_end` on.
static bool find_stretch(const struct point *points, const struct samples *samples, uint32_t earliest_end,
                         struct growth *growth)
{
    uint32_t last = earliest_end, plateau = 0;
    for (uint32_t i = last; i < samples->count; i++)
        last = level(&points[i]) > level(&points[last]) ? i : last;
    for (uint32_t i = last + 1; i < samples->count && level(&points[i]) > level(&points[last]) / 2; i++)
        plateau++;
    uint64_t shortest =
        max_u64(max_u64(PARTS, samples->count / SHARE_OF_RUN_DIVISOR),
                max_u64(DURATION_MIN_MS / samples->interval, (uint64_t)plateau * PLATEAU_DIVISOR));
    for (uint32_t length = last + 1; length >= shortest; length -= length / 4) {
        uint32_t first = last + 1 - length;
        if (!rises_steadily(points + first, length))
            continue;
        for (uint32_t i = first; i < last; i++)
            first = level(&points[i]) <= level(&points[first]) ? i : first;
        *growth = (struct growth){
            .from = first * samples->interval,
            .to = last * samples->interval,
            .count = points[last].count - min_u64(points[last].count, points[first].count),
            .bytes = points[last].bytes - min_u64(points[last].bytes, points[first].bytes),
            .frames = samples->at[last].frame - samples->at[first].frame,
        };
        return true;
    }
    return false;
}

bool growth_find(const struct series *series, const struct samples *samples, struct growth *growth)
{
    if (series->length < PARTS - 1 - FLAT_PARTS_MAX)
        return false;
    struct point points[SERIES_SAMPLES];
    series_expand(series, samples->count, points);
    // The second try sees past a load at the start that was higher than the leak has come.
    return find_stretch(points, samples, 0, growth) ||
           find_stretch(points, samples, samples->count - 1 - samples->count / 4, growth);
}
