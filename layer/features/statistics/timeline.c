#include "layer/features/statistics/timeline.h"

#include <stdlib.h>
#include <string.h>

// About the resolution of the platform's clock.
#define FIRST_INTERVAL_MS 4

static size_t timeline_size(uint32_t heap_count)
{
    return sizeof(struct timeline) + heap_count * sizeof(struct timeline_heap);
}

struct timeline *timeline_create(uint32_t heap_count)
{
    struct timeline *timeline = calloc(1, timeline_size(heap_count));
    if (timeline) {
        timeline->interval = FIRST_INTERVAL_MS;
        timeline->heap_count = heap_count;
    }
    return timeline;
}

struct timeline *timeline_copy(const struct timeline *timeline)
{
    struct timeline *copy = malloc(timeline_size(timeline->heap_count));
    return copy ? memcpy(copy, timeline, timeline_size(timeline->heap_count)) : NULL;
}

static struct timeline_sample higher(struct timeline_sample a, struct timeline_sample b)
{
    return (struct timeline_sample){max_u64(a.live_bytes, b.live_bytes), max_u64(a.held_bytes, b.held_bytes)};
}

static void halve(struct timeline *timeline)
{
    for (uint32_t heap = 0; heap < timeline->heap_count; heap++) {
        struct timeline_sample *samples = timeline->heaps[heap].samples;
        for (size_t i = 0; i < TIMELINE_SAMPLES / 2; i++)
            samples[i] = higher(samples[2 * i], samples[2 * i + 1]);
        memset(samples + TIMELINE_SAMPLES / 2, 0, TIMELINE_SAMPLES / 2 * sizeof *samples);
    }
    timeline->count = (timeline->count + 1) / 2;
    timeline->interval *= 2;
}

void timeline_record(struct timeline *timeline, uint64_t milliseconds, const struct usage_level *heaps)
{
    while (milliseconds / timeline->interval >= TIMELINE_SAMPLES)
        halve(timeline);
    uint32_t index = (uint32_t)(milliseconds / timeline->interval);
    for (uint32_t i = 0; i < timeline->heap_count; i++) {
        struct timeline_heap *heap = &timeline->heaps[i];
        for (uint32_t missed = timeline->count; missed < index; missed++)
            heap->samples[missed] = (struct timeline_sample){heap->last.live_bytes, heap->last.held_bytes};

        // A peak that came and went since the last look still shows.
        const struct usage_level *now = &heaps[i];
        struct timeline_sample sample = {
            now->peak_live_bytes > heap->last.peak_live_bytes ? now->peak_live_bytes : now->live_bytes,
            now->peak_held_bytes > heap->last.peak_held_bytes ? now->peak_held_bytes : now->held_bytes,
        };
        sample.held_bytes = max_u64(sample.held_bytes, sample.live_bytes);
        heap->samples[index] = higher(heap->samples[index], sample);
        heap->last = *now;
    }
    timeline->count = index + 1;
}
