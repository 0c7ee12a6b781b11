#include "layer/base/gpu.h"

#include <stdlib.h>
#include <string.h>

#include "layer/base/platform.h"

static struct lock gpus_lock; // guards the list and its identities
static struct gpu *gpus;
static atomic_bool watches_forks;

// The parent's memory is not the child's, and the threads that held its locks are gone.
static void forget_gpus(void)
{
    gpus_lock = (struct lock){0};
    gpus = NULL;
}

static bool may_be_same(const struct gpu_identity *a, const struct gpu_identity *b)
{
    return a->vendor == b->vendor && a->model == b->model && a->heap_count == b->heap_count &&
           strcmp(a->name, b->name) == 0 &&
           (!a->has_uuid || !b->has_uuid || memcmp(a->uuid, b->uuid, sizeof a->uuid) == 0);
}

struct gpu *gpu_get(const struct gpu_identity *identity,
                    bool (*is_taken)(const struct gpu *gpu, const void *context), const void *context)
{
    // Two threads may both get here, and forgetting twice does no harm.
    if (!atomic_load(&watches_forks) && platform_on_fork(forget_gpus) != 0)
        return NULL;
    atomic_store(&watches_forks, true);

    lock_acquire(&gpus_lock);
    struct gpu **link = &gpus;
    while (*link && (!may_be_same(&(*link)->identity, identity) || is_taken(*link, context)))
        link = &(*link)->next;
    bool is_new = !*link;
    if (is_new) // it outlives every instance, and so any instance's allocation callbacks
        *link = calloc(1, sizeof **link);
    struct gpu *gpu = *link;
    if (gpu && (is_new || identity->has_uuid))
        gpu->identity = *identity;
    lock_release(&gpus_lock);
    return gpu;
}
