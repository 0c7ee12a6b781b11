#include "layer/features/tracker/series.h"

#include <stdlib.h>

static bool reserve(struct series *series, uint32_t length)
{
    if (length <= series->capacity)
        return true;
    uint32_t capacity = series->capacity ? series->capacity : 1;
    while (capacity < length)
        capacity *= 2;
    struct point *points = realloc(series->points, capacity * sizeof *points);
    if (points) {
        series->points = points;
        series->capacity = capacity;
    }
    return points;
}

bool series_set(struct series *series, struct point point)
{
    uint32_t kept = series->length;
    if (kept > 0 && series->points[kept - 1].sample == point.sample)
        kept--;
    struct point before = kept > 0 ? series->points[kept - 1] : (struct point){0};
    if (before.bytes != point.bytes || before.count != point.count) {
        if (!reserve(series, kept + 1))
            return false;
        series->points[kept++] = point;
    }
    series->length = kept;
    return true;
}

void series_expand(const struct series *series, uint32_t count, struct point *points)
{
    struct point current = {0};
    for (uint32_t sample = 0, next = 0; sample < count; sample++) {
        if (next < series->length && series->points[next].sample == sample)
            current = series->points[next++];
        points[sample] = (struct point){current.bytes, current.count, sample};
    }
}

bool series_add(struct series *sum, const struct series *part)
{
    if (part->length == 0)
        return true;
    if (!reserve(sum, SERIES_SAMPLES))
        return false;
    struct point old[SERIES_SAMPLES], added = {0};
    series_expand(sum, SERIES_SAMPLES, old);
    sum->length = 0;
    for (uint32_t sample = 0, next = 0; sample < SERIES_SAMPLES; sample++) {
        if (next < part->length && part->points[next].sample == sample)
            added = part->points[next++];
        series_set(sum,
                   (struct point){old[sample].bytes + added.bytes, old[sample].count + added.count, sample});
    }
    return true;
}

static uint32_t fuller_of_pair(const struct samples *samples, uint32_t pair)
{
    uint32_t first = 2 * pair;
    return first + (first + 1 < samples->count && samples->at[first + 1].bytes >= samples->at[first].bytes);
}

void series_halve(struct series *series, const struct samples *samples)
{
    uint32_t length = series->length;
    series->length = 0;
    for (uint32_t i = 0; i < length; i++) {
        struct point point = series->points[i];
        uint32_t pair = point.sample / 2;
        point.sample = pair + (point.sample > fuller_of_pair(samples, pair));
        series_set(series, point);
    }
}

void samples_halve(struct samples *samples)
{
    uint32_t pairs = (samples->count + 1) / 2;
    for (uint32_t pair = 0; pair < pairs; pair++)
        samples->at[pair] = samples->at[fuller_of_pair(samples, pair)];
    samples->count = pairs;
    samples->interval *= 2;
}
