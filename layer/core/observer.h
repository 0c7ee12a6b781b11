// The core's callbacks: the only way in which it reaches the parts above it. Each is optional.
#pragma once

#include "layer/base/failure_log.h"
#include "layer/core/bind/needs.h"
#include "layer/core/memory/marks.h"

struct request;

enum use {
    USE_BIND,
    USE_MAP,
    USE_FLUSH,
    USE_EXPORT,
    USE_INTERNAL, // by the layer, so a refusal is not the program's mistake
};

// One allocation's attempts to make room. Starts as all zero.
struct retries {
    bool begun, over;
    uint64_t passes_seen; // of another thread's that may have made the room
    uint64_t bytes_left;  // an end to them even while other threads keep taking the room
};

struct observer {
    void *context;
    struct observer *next;

    // For the allocations that have `mark`, one of MARKS_OBSERVED. An allocation has at most one of those.
    unsigned mark;
    // Its place is about to be relied on, until use_end. `needs` comes with USE_BIND. Uses nest.
    VkResult (*use_begin)(void *context, struct range *range, enum use use, const struct needs *needs);
    void (*use_end)(void *context, const struct range *range);
    // It is about to take the place of `destination`. After a failure it stays.
    VkResult (*moving)(void *context, const struct range *range, const struct range *destination);
    // True if this has disposed of the range too.
    bool (*freeing)(void *context, struct range *range);

    // Before every allocation, which then never takes the quick path. True makes it fail.
    bool (*refuses)(void *context, const struct request *request);
    // For every allocation, which then never takes the quick path. The program has not seen it yet.
    void (*allocated)(void *context, const struct request *request, struct range *range);
    bool allows_quick_path; // after all, since the observer wraps the command for those allocations
    // It is about to be freed, and not by the quick path. It may be one that `allocated` never told of.
    void (*ending)(void *context, const struct range *range);
    // `name` is NULL or empty for none.
    void (*named)(void *context, const struct range *range, const char *name);
    // What was bound to the destination of a move is now bound to its source.
    void (*handed_over)(void *context, const struct range *source, const struct range *destination);
    // After every free that does not take the quick path.
    void (*freed)(void *context);
    // The program is about to be told that there is no room. No lock is held.
    void (*failed)(void *context, const struct request *request, enum failure_cause cause);
    // A request found no room. True if it is worth trying again. No lock is held.
    bool (*make_room)(void *context, const struct request *request, struct retries *retries);
    // Even then it found none. The types to try instead of the one asked for, as a mask.
    uint32_t (*spill_types)(void *context, const struct request *request);
    // Some device of the same GPU is short of memory: free what is only waiting to be freed.
    void (*trim)(void *context);

    // The program asks what a resource needs, or is about to bind it.
    void (*queried)(void *context, const struct needs *needs);
    void (*binding)(void *context, const struct range *range, const struct needs *needs);

    void (*block_allocated)(void *context, const struct block *block);
    void (*block_freeing)(void *context, const struct block *block);
};

// Observers are added, even while the device is in use, and never removed.
struct observers {
    _Atomic(struct observer *) first;
};

#define FOR_EACH_OBSERVER(observer, observers)                                                               \
    for (const struct observer *(observer) = (observers)->first; (observer); (observer) = (observer)->next)

#define NOTIFY_OBSERVERS(observers, callback, ...)                                                           \
    FOR_EACH_OBSERVER (observer, observers)                                                                  \
        if (observer->callback)                                                                              \
    observer->callback(observer->context, __VA_ARGS__)

static inline void observers_add(struct observers *observers, struct observer *observer)
{
    observer->next = observers->first;
    while (!atomic_compare_exchange_weak(&observers->first, &observer->next, observer))
        continue;
}

// NULL for an allocation that none follows.
static inline const struct observer *observer_of(const struct observers *observers, const struct range *range)
{
    unsigned marks = marks_of(range) & MARKS_OBSERVED;
    const struct observer *observer = marks ? observers->first : NULL;
    while (observer && !(observer->mark & marks))
        observer = observer->next;
    return observer;
}

// After a failure, which the observer has logged, the allocation may have no block. Do not call use_end then.
static inline VkResult use_begin(const struct observers *observers, struct range *range, enum use use,
                                 const struct needs *needs)
{
    const struct observer *observer = observer_of(observers, range);
    return observer && observer->use_begin ? observer->use_begin(observer->context, range, use, needs)
                                           : VK_SUCCESS;
}

static inline void use_end(const struct observers *observers, const struct range *range)
{
    const struct observer *observer = observer_of(observers, range);
    if (observer && observer->use_end)
        observer->use_end(observer->context, range);
}
