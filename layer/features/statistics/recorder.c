#include "layer/features/statistics/recorder.h"

#include <stdio.h>

#include "allocator/usage.h"
#include "layer/features/statistics/launcher.h"

_Static_assert(UNPOOLED_REASON_COUNT <= RECORD_REASONS && VK_MAX_MEMORY_HEAPS <= RECORD_HEAPS,
               "the record has room");

// NULL, and no lock, if there is no record. The child of a fork must not wait for its parent's threads.
static struct record *lock_record(struct recorder *recorder)
{
    if (!RELAXED_LOAD(recorder->record))
        return NULL;
    lock_acquire(&recorder->lock);
    struct record *record = RELAXED_LOAD(recorder->record);
    if (!record)
        lock_release(&recorder->lock);
    return record;
}

static void set_live(struct record_level *level, const struct usage_count *count)
{
    level->live_count = count->live_count;
    level->live_bytes = count->live_bytes;
    level->peak_live_bytes = max_u64(level->peak_live_bytes, count->peak_live_bytes);
}

// The allocator is asked, since allocations also end by eviction, by moving, and with their pool.
void recorder_update(struct report *report)
{
    struct record *record = lock_record(&report->recorder);
    if (!record)
        return;
    const struct allocations *allocations = &report->core->allocations;
    uint64_t unpooled = 0;
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        unpooled += record->unpooled[reason] = RELAXED_LOAD(allocations->unpooled[reason]);
    struct usage_counts counts;
    usage_count(&report->core->allocator, report->gpu.memory.memoryHeapCount, &counts);
    record->pooled = counts.successes - min_u64(counts.successes, unpooled);
    record->spilled = RELAXED_LOAD(allocations->spilled);
    record->spilled_bytes = RELAXED_LOAD(allocations->spilled_bytes);
    set_live(&record->total, &counts.total);
    for (uint32_t heap = 0; heap < report->gpu.memory.memoryHeapCount; heap++)
        set_live(&record->heaps[heap], &counts.heaps[heap]);
    record->milliseconds = report_age(report);
    lock_release(&report->recorder.lock);
}

static void count_block(struct report *report, const struct block *block, bool allocated)
{
    struct record *record = lock_record(&report->recorder);
    if (!record)
        return;
    uint32_t heap = report->gpu.memory.memoryTypes[block->type].heapIndex;
    struct record_level *levels[] = {&record->total, &record->heaps[heap]};
    for (size_t i = 0; i < sizeof levels / sizeof *levels; i++) {
        struct record_level *level = levels[i];
        level->block_count += allocated ? 1 : UINT64_MAX;
        level->held_bytes += allocated ? block->size : -block->size;
        level->peak_held_bytes = max_u64(level->peak_held_bytes, level->held_bytes);
        level->blocks_acquired += allocated;
    }
    lock_release(&report->recorder.lock);
}

static void on_block_allocated(void *context, const struct block *block)
{
    count_block(context, block, true);
}

static void on_block_freeing(void *context, const struct block *block)
{
    count_block(context, block, false);
}

static void on_allocated(void *context, const struct request *request, struct range *range)
{
    (void)request;
    (void)range;
    recorder_update(context);
}

static void on_freed(void *context)
{
    recorder_update(context);
}

// The core's quick path tells no observer.
static VKAPI_ATTR void VKAPI_CALL free_and_record(VkDevice handle, VkDeviceMemory memory,
                                                  const VkAllocationCallbacks *callbacks)
{
    struct report *report = report_from(handle);
    report->recorder.free_memory(handle, memory, callbacks);
    recorder_update(report);
}

static void set_held(struct record_level *level, const struct usage *usage)
{
    level->block_count = usage->block_count;
    level->held_bytes = usage->held_bytes;
    level->peak_held_bytes = usage->peak_held_bytes;
    level->blocks_acquired = usage->blocks_acquired;
}

void recorder_start(struct report *report, struct device_commands *commands)
{
    struct record *record = launcher_map_record(report->number);
    if (!record)
        return;
    record->gpu = report->gpu_number;
    snprintf(record->name, sizeof record->name, "%s", report->program.name);
    snprintf(record->executable, sizeof record->executable, "%s", report->program.executable);
    snprintf(record->gpu_name, sizeof record->gpu_name, "%s", report->gpu.properties.deviceName);
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        snprintf(record->reason_names[reason], RECORD_REASON_NAME_MAX, "%s", unpooled_reason_name(reason));
    // A config's pools may have blocks already.
    struct allocator_usage usage;
    usage_of_allocator_briefly(&report->core->allocator, &usage);
    set_held(&record->total, &usage.total);
    for (uint32_t heap = 0; heap < report->gpu.memory.memoryHeapCount; heap++)
        set_held(&record->heaps[heap], &usage.heaps[heap]);
    record->size = sizeof *record;

    struct recorder *recorder = &report->recorder;
    recorder->record = record;
    tracker_set_mirror(report->tracker, &record->resources);
    recorder->observer = (struct observer){.context = report,
                                           .allocated = on_allocated,
                                           .freed = on_freed,
                                           .block_allocated = on_block_allocated,
                                           .block_freeing = on_block_freeing};
    observers_add(&report->core->observers, &recorder->observer);
    recorder->free_memory = commands->FreeMemory;
    commands->FreeMemory = free_and_record;
}

void recorder_stop(struct report *report)
{
    struct record *record = lock_record(&report->recorder);
    if (!record)
        return;
    report->recorder.record = NULL;
    lock_release(&report->recorder.lock);
    tracker_set_mirror(report->tracker, NULL);
    platform_unmap_file(record, sizeof *record);
}

void recorder_copy_failures_locked(struct report *report)
{
    struct record *record = lock_record(&report->recorder);
    if (!record)
        return;
    record->failures = report->failures;
    lock_release(&report->recorder.lock);
}

void recorder_set_state(struct report *report, enum device_state state)
{
    recorder_update(report);
    struct record *record = lock_record(&report->recorder);
    if (!record)
        return;
    record->state = state;
    lock_release(&report->recorder.lock);
}
