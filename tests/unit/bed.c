#include "tests/unit/bed.h"

#include <stdlib.h>

#include "allocator/base/runtime.h"
#include "allocator/integrity.h"
#include "allocator/retention.h"

uint64_t bed_milliseconds = 1000000;

static uint64_t read_clock(void)
{
    return bed_milliseconds;
}

static status acquire(void *context, struct block *block, const void *request)
{
    (void)request;
    struct bed *bed = context;
    bed->driver_calls++;
    if (bed->largest_block && block->size > bed->largest_block)
        return bed->refusal;
    bed->driver_bytes += block->size;
    return STATUS_OK;
}

static void release(void *context, struct block *block, const void *request)
{
    (void)request;
    struct bed *bed = context;
    bed->driver_calls++;
    bed->driver_bytes -= block->size;
}

static void reclaim(void *context)
{
    allocator_release_empty_blocks(&((struct bed *)context)->allocator);
}

static void *allocate_on_host(void *context, size_t size, size_t alignment)
{
    struct bed *bed = context;
    if (bed->host_failure_in > 0 && --bed->host_failure_in == 0)
        return NULL;
    bed->host_allocations++;
    return runtime_allocate_aligned(alignment, (size_t)align_up(size, alignment));
}

static void release_on_host(void *context, void *memory)
{
    ((struct bed *)context)->host_allocations--;
    runtime_free(memory);
}

struct bed *bed_create(struct pool_settings settings)
{
    struct bed *bed = calloc(1, sizeof *bed);
    if (!bed)
        abort();
    bed->budget = (struct budget){.limit = UINT64_MAX, .tally = &bed->tally};
    bed->allocator.host = (struct host_memory){allocate_on_host, release_on_host, bed};
    bed->allocator.source = (struct block_source){bed, acquire, release, reclaim, NULL, read_clock};
    bed->allocator.type_count = 1;
    bed->allocator.budgets = &bed->budget;
    settings.block_size = settings.block_size ? settings.block_size : 64 * MIB;
    settings.quantum = max_u64(settings.quantum, POOL_MIN_QUANTUM);
    settings.page = max_u64(max_u64(settings.page, POOL_MIN_CEILING), settings.quantum);
    settings.ceiling = max_u64(max_u64(settings.ceiling, POOL_MIN_CEILING), settings.quantum);
    assert_int_equal(pool_create(&bed->allocator, &settings, &bed->pool), STATUS_OK);
    return bed;
}

void bed_check(struct bed *bed)
{
    const char *fault = integrity_check(&bed->allocator);
    if (fault)
        fail_msg("%s", fault);
    assert_int_equal(bed->driver_bytes, bed->tally.held);
}

void bed_destroy(struct bed *bed)
{
    bed_check(bed);
    allocator_finish(&bed->allocator);
    assert_int_equal(bed->driver_bytes, 0);
    assert_int_equal(bed->tally.held, 0);
    assert_int_equal(bed->host_allocations, 0);
    free(bed);
}

struct range *bed_try(struct bed *bed, struct pool_request request)
{
    bool is_plain = !request.upper;
    struct range *range =
        is_plain ? pool_allocate_quickly(bed->pool, request.size, request.alignment, request.ignores_ceiling)
                 : NULL;
    if (!range && pool_allocate(bed->pool, &request, &range) != STATUS_OK)
        return NULL;
    return range;
}

struct range *bed_allocate(struct bed *bed, uint64_t size)
{
    struct range *range = bed_try(bed, (struct pool_request){.size = size});
    assert_non_null(range);
    return range;
}

void bed_free(struct bed *bed, struct range *range)
{
    pool_free(&bed->allocator, range, NULL);
}

struct usage bed_usage(struct bed *bed)
{
    struct usage usage;
    usage_of_pool(bed->pool, &usage);
    return usage;
}

uint64_t bed_random(uint64_t *state, uint64_t bound)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (*state >> 16) % bound;
}

uint64_t bed_random_size(uint64_t *state, uint32_t bits)
{
    uint64_t low = UINT64_C(1) << bed_random(state, bits);
    return low + bed_random(state, low);
}
