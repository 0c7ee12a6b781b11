// A group's count and bytes over time, kept as the samples at which they change.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define SERIES_SAMPLES 512

// It holds until the next point. Before the first, both are 0.
struct point {
    uint64_t bytes;
    uint32_t count;
    uint32_t sample;
};

// All zero is an empty series.
struct series {
    struct point *points;
    uint32_t length, capacity;
};

// The samples that all series of a device share. Each is one real moment: the fullest seen in its interval.
struct samples {
    uint64_t interval; // milliseconds
    uint32_t count;
    struct {
        uint64_t bytes, frame;
    } at[SERIES_SAMPLES];
};

// These two return false, and change nothing, if the host is out of memory.
// No point of the series may be later than this one.
bool series_set(struct series *series, struct point point);
bool series_add(struct series *sum, const struct series *part);

// Of each pair of samples, keeps the fuller. Halve all the series first, and then their samples.
void series_halve(struct series *series, const struct samples *samples);
void samples_halve(struct samples *samples);

// Gives each of the first `count` samples a point of its own.
void series_expand(const struct series *series, uint32_t count, struct point *points);
