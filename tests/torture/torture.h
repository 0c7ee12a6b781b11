// A seeded, random, valid Vulkan program with a model of what every byte should hold.
//
// Each thread is a worker that owns some allocations, and runs operations from the table in operations.c on
// them. To add one, write a `bool name(struct worker *)` in a file of its own and give it a row there.
#pragma once

#include <pthread.h>

#include "tests/support/harness.h"
#include "tests/support/random.h"

#define THREADS_MAX 16
// With THREADS_MAX, this stays under a driver's limit of 4,096 allocations when the layer is off.
#define WORKER_ALLOCATIONS_MAX 224
#define ALLOCATION_RESOURCES_MAX 8
#define UNBOUND_MAX 8
#define MAILBOX_MAX 16
#define OPERATIONS_MAX 32
#define DEFRAGMENTATION_FORMS 3
// The most that one access reads or writes.
#define ACCESS_MAX ((size_t)128 << 10)

#define MUST(worker, call) worker_require_success(worker, call, #call)

struct range {
    size_t begin, end;
};

enum resource_kind {
    RESOURCE_BUFFER,
    RESOURCE_LINEAR_IMAGE,
    RESOURCE_OPTIMAL_IMAGE,
};

struct resource {
    enum resource_kind kind;
    VkBuffer buffer;
    VkBufferCreateInfo buffer_info;
    VkDeviceAddress address; // if its usage gives it one
    VkImage image;
    VkImageCreateInfo image_info;
    VkMemoryRequirements needs;
    size_t size;     // of the buffer, or of the image's texels
    size_t offset;   // in its allocation
    bool defined;    // an image has been written, is in the general layout, and no alias has spoiled it
    uint8_t *texels; // the model of an optimal image; other resources use their allocation's
};

struct allocation {
    VkDeviceMemory memory;
    size_t size;
    uint32_t type;
    bool addressable;
    bool dedicated; // to resources[0]

    uint8_t *expected;
    uint8_t *known; // 0xff for each byte whose value Vulkan defines

    uint8_t *mapped; // where byte `mapping.begin` is
    struct range mapping;
    struct range window;    // the part of it that may be used: with flushes, whole atoms
    bool flushes;           // always for non-coherent memory, sometimes for other
    struct range unflushed; // written by the host, and empty before any other use

    uint32_t resource_count;
    struct resource resources[ALLOCATION_RESOURCES_MAX];

    uint64_t last_batch; // the last that uses it
    uint64_t last_epoch; // of its last command; a barrier starts a new epoch
    struct allocation *next_doomed;
};

struct torture_options {
    uint64_t seed;
    uint64_t operations;
    uint32_t threads;
    bool expect_zero;
    bool may_run_out;
    bool may_spill;
    bool late_events;
    bool no_late_signals;
    bool no_addresses;
    bool expect_moves;
    bool defragment;
};

// What the workers share.
struct torture {
    struct torture_options options;
    struct harness harness;
    uint32_t round; // from 1
    bool simulated;
    bool executes; // otherwise what the device writes is unknown, and what it reads is not compared
    uint32_t usable_types;
    pthread_mutex_t queue_lock;
    pthread_mutex_t mailbox_lock;
    struct allocation *mailbox[MAILBOX_MAX]; // on their way to another thread
};

struct tally {
    uint64_t operations[OPERATIONS_MAX];
    uint64_t allocations;
    uint64_t refused;
    uint64_t moved[DEFRAGMENTATION_FORMS];
    uint64_t bytes_checked; // known ones only
};

struct worker {
    struct torture *torture;
    VkDevice device;
    uint32_t index;
    uint32_t unbound_count;
    struct random random;
    uint64_t step;
    const char *operation;
    struct tally tally;
    struct batches *batches;

    uint32_t allocation_count;
    uint32_t allocation_goal; // it wanders, so that blocks fill and drain
    struct allocation *allocations[WORKER_ALLOCATIONS_MAX];
    struct resource unbound[UNBOUND_MAX];
};

// Says how to repeat the run, and ends the process.
__attribute__((format(printf, 2, 3))) _Noreturn void worker_fail(const struct worker *worker,
                                                                 const char *format, ...);
void worker_require_success(const struct worker *worker, VkResult result, const char *call);
void *worker_calloc(const struct worker *worker, size_t size);

static inline size_t size_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t range_size(struct range range)
{
    return range.end - range.begin;
}

static inline bool ranges_overlap(struct range a, struct range b)
{
    return a.begin < b.end && b.begin < a.end;
}

// Outwards, to multiples of `unit`.
static inline struct range range_widen(struct range range, VkDeviceSize unit)
{
    size_t step = (size_t)unit;
    return (struct range){range.begin / step * step, (range.end + step - 1) / step * step};
}
