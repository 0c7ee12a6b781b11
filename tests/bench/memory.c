// Memory held. These figures are the same in every run.
#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/bench/churn.h"
#include "tests/bench/measure.h"
#include "tests/bench/parts.h"
#include "tests/support/trace.h"

#define MIB 1048576.0
#define SAMPLES 20

// The mean over SAMPLES moments, after each allocation has been replaced a hundred times.
static double held_per_live_byte(enum contender_kind kind, struct churn_settings settings)
{
    struct contender contender;
    contender_open(&contender, kind, NULL);
    struct churn churn = churn_start(&contender, settings, 1);
    double sum = 0;
    for (int sample = -SAMPLES; sample < SAMPLES; sample++) {
        churn_draw(&churn, 5 * settings.live_count);
        churn_run(&churn);
        if (sample >= 0)
            sum += (double)contender_holdings(&contender).bytes / (double)churn_live_bytes(&churn);
    }
    churn_finish(&churn);
    contender_close(&contender, NULL);
    return sum / SAMPLES;
}

void bench_churn_memory(void)
{
    const char *profile = getenv("VMA_TEST_GPU");
    struct churn_settings settings = {.live_count = 10000, .size_doublings = 9};
    printf("| %s%s | %.3f | %.3f |\n", profile ? "simulated " : "the driver itself", profile ? profile : "",
           held_per_live_byte(VMA, settings), held_per_live_byte(LAYER, settings));
}

static VKAPI_ATTR void *VKAPI_CALL counted_allocate(void *total, size_t size, size_t alignment,
                                                    VkSystemAllocationScope scope)
{
    (void)scope;
    void *memory = memalign(alignment, size);
    atomic_fetch_add((atomic_size_t *)total, malloc_usable_size(memory));
    return memory;
}

static VKAPI_ATTR void VKAPI_CALL counted_free(void *total, void *memory)
{
    atomic_fetch_sub((atomic_size_t *)total, malloc_usable_size(memory));
    free(memory);
}

static VKAPI_ATTR void *VKAPI_CALL counted_reallocate(void *total, void *old, size_t size, size_t alignment,
                                                      VkSystemAllocationScope scope)
{
    void *memory = counted_allocate(total, size, alignment, scope);
    if (memory && old)
        memcpy(memory, old, size < malloc_usable_size(old) ? size : malloc_usable_size(old));
    if (memory)
        counted_free(total, old);
    return memory;
}

static double host_bytes_per_allocation(enum contender_kind kind, struct churn_settings settings)
{
    atomic_size_t total = 0;
    VkAllocationCallbacks callbacks = {&total, counted_allocate, counted_reallocate, counted_free, NULL,
                                       NULL};
    struct contender contender;
    contender_open(&contender, kind, &callbacks);
    size_t before = atomic_load(&total);
    struct churn churn = churn_start(&contender, settings, 1);
    churn_draw(&churn, 20 * settings.live_count);
    churn_run(&churn);
    double bytes = (double)(atomic_load(&total) - before) / settings.live_count;
    churn_finish(&churn);
    contender_close(&contender, &callbacks);
    return bytes;
}

void bench_host_memory(void)
{
    printf("\n| host bytes per allocation, in churn | VMA | layer |\n|---|--:|--:|\n");
    const struct churn_settings cases[] = {{.live_count = 10000, .size_doublings = 9},
                                           {.live_count = 100000, .size_doublings = 4}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        printf("| %u,000 live | %.0f | %.0f |\n", cases[i].live_count / 1000,
               host_bytes_per_allocation(VMA, cases[i]), host_bytes_per_allocation(LAYER, cases[i]));
}

static struct holdings replay(enum contender_kind kind, const struct trace *trace)
{
    struct contender contender;
    contender_open(&contender, kind, NULL);
    uint64_t *by_id = array_of(trace->id_count, sizeof *by_id);
    for (const struct trace_event *event = trace->events; event < trace->events + trace->event_count;
         event++) {
        if (event->size)
            by_id[event->id] = contender_allocate(&contender, event->size);
        else
            contender_free(&contender, by_id[event->id]);
    }
    struct holdings holdings = contender_holdings(&contender);
    free(by_id);
    contender_close(&contender, NULL);
    return holdings;
}

void bench_trace(const char *path)
{
    struct trace trace = trace_read(path);
    struct holdings vma = replay(VMA, &trace), layer = replay(LAYER, &trace);
    printf("| %s | %.1f | %.1f | %.1f | %.1f | %" PRIu64 " |\n", trace.name,
           (double)trace.peak_live_bytes / MIB, (double)trace_bound(&trace) / MIB,
           (double)vma.peak_bytes / MIB, (double)layer.peak_bytes / MIB, layer.driver_allocations);
    free(trace.events);
}
