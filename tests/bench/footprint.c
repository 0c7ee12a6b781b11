// What RADV or NVK holds with the layer, against the driver alone. It prints one column of a table, a line of
// "label<tab>cell" for each row, and run.sh puts the GPUs side by side.
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/drivers/loads.h"

#define IDLE_SECONDS 5

static double in_mib(VkDeviceSize bytes)
{
    return (double)bytes / (double)MIB;
}

static void cell_end(VkDeviceSize held, VkDeviceSize bound)
{
    if (held > bound)
        printf(" **%.1f MiB over**", in_mib(held - bound));
    putchar('\n');
}

static void growth_print(void)
{
    for (const struct load *load = loads; load < loads + load_count; load++) {
        struct footprint worst, peak = load_grow(load, &worst);
        printf("%s\t%.2f", load->name, (double)peak.layer / (double)peak.alone);
        cell_end(worst.layer, growth_bound(worst.alone));
    }
}

static void shrinkage_print(void)
{
    for (const struct load *load = loads; load < loads + load_count; load++) {
        if (!load_can_shrink(load))
            continue;
        struct footprint end = load_shrink(load);
        printf("%s\t%.2f (%.1f%%)", load->name, (double)end.layer / (double)end.alone,
               100 * (double)end.driver_allocations / (double)end.allocations);
        cell_end(end.layer, shrinkage_bound(end.alone));
    }
}

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void idle_print(const char *label, bool submitting)
{
    struct rig rig;
    rig_open(&rig,
             &(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE, .validation = VALIDATION_BELOW}});
    load_level_twice(&rig, MIB, MEMORY_DEVICE);
    for (double end = seconds_now() + IDLE_SECONDS; seconds_now() < end; usleep(16000)) {
        if (submitting)
            commands_run(&rig.harness, commands_begin(&rig.harness));
    }
    VkDeviceSize held = rig_counters(&rig).held_bytes;
    printf("%s\t%.1f", label, in_mib(held));
    cell_end(held, IDLE_BOUND);
    rig_close(&rig);
}

// At 60 frames a second. One frame in `period` needs ten times the memory of the others.
static void periodic_print(uint32_t period)
{
    struct rig rig;
    rig_open(&rig,
             &(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE, .validation = VALIDATION_BELOW}});
    uint64_t warm = 0;
    for (uint32_t frame = 0; frame < 3 * period + 180; frame++, usleep(16000)) {
        struct bound_buffer buffers[200];
        uint32_t count = frame % period ? 20 : 200;
        if (frame == 3 * period)
            warm = rig_calls(&rig, TEST_GPU_ALLOCATE_MEMORY);
        for (uint32_t i = 0; i < count; i++)
            buffers[i] = bound_buffer_create(&rig.harness, (1 + i * 37 % 200) * 4 * KIB,
                                             i % 3 ? MEMORY_DEVICE : MEMORY_HOST);
        commands_run(&rig.harness, commands_begin(&rig.harness));
        for (uint32_t i = 0; i < count; i++)
            bound_buffer_destroy(&rig.harness, &buffers[i]);
    }
    printf("driver allocations after warm-up, with a peak every %u frames\t%" PRIu64 "\n", period,
           rig_calls(&rig, TEST_GPU_ALLOCATE_MEMORY) - warm);
    rig_close(&rig);
}

static void trace_print(const char *path)
{
    struct trace trace = trace_read(path);
    struct footprint peak = load_trace(&trace);
    printf("%s, %.1f MiB live\t%.1f / %.1f (%" PRIu64 ")", trace.name, in_mib(trace.peak_live_bytes),
           in_mib(peak.layer), in_mib(peak.alone), peak.driver_allocations);
    cell_end(peak.layer, trace_bound(&trace));
    free(trace.events);
}

int main(int argc, char **argv)
{
    const char *part = argc > 1 ? argv[1] : "";
    if (strcmp(part, "growth") == 0) {
        growth_print();
    } else if (strcmp(part, "shrinkage") == 0) {
        shrinkage_print();
    } else if (strcmp(part, "idle") == 0) {
        idle_print("MiB held 5 s after 320 MiB was loaded and freed twice, sleeping", false);
        idle_print("the same, submitting", true);
        periodic_print(3);
        periodic_print(60);
    } else if (strcmp(part, "traces") == 0) {
        for (int i = 2; i < argc; i++)
            trace_print(argv[i]);
    } else {
        fputs("usage: bench_footprint growth | shrinkage | idle | traces FILE...\n", stderr);
        return 2;
    }
    return 0;
}
