#include "tests/torture/tally.h"

#include <inttypes.h>
#include <stdio.h>

#include "tests/gpu/test_gpu.h"
#include "tests/torture/operations.h"

void tally_add(struct tally *total, const struct tally *part)
{
    for (size_t i = 0; i < OPERATIONS_MAX; i++)
        total->operations[i] += part->operations[i];
    total->allocations += part->allocations;
    for (size_t i = 0; i < DEFRAGMENTATION_FORMS; i++)
        total->moved[i] += part->moved[i];
    total->refused += part->refused;
    total->bytes_checked += part->bytes_checked;
}

static uint64_t moves_counted_by_the_layer(const struct harness *harness)
{
    char *text = NULL;
    assert_vk(DEVICE_PROC(harness, vkBuildStatisticsJsonVMA)(harness->device, 0, &text));
    json_t *stats = json_loads(text, 0, NULL);
    DEVICE_PROC(harness, vkFreeStatisticsJsonVMA)(harness->device, text);
    uint64_t moves = stats_number(stats, "General.VmaLayer.Defragmentation.MovedAllocations");
    json_decref(stats);
    return moves;
}

static bool has_sparse_binding(const struct harness *harness)
{
    VkPhysicalDeviceFeatures features;
    vkGetPhysicalDeviceFeatures(harness->physical_device, &features);
    return features.sparseBinding;
}

static bool counts_driver_allocations(const struct torture *torture)
{
    return torture->simulated && torture->harness.options.layer != LAYER_OFF;
}

static uint64_t driver_allocations(const struct harness *harness)
{
    return test_gpu_find(harness->device)->counters(harness->device).calls[TEST_GPU_ALLOCATE_MEMORY];
}

const char *tally_find_untested(const struct torture *torture, const struct tally *total)
{
    const struct torture_options *options = &torture->options;
    const struct harness *harness = &torture->harness;
    if (total->bytes_checked == 0)
        return "checking bytes";
    if (options->may_run_out && total->refused == 0)
        return "a full heap";
    if (options->expect_moves && has_sparse_binding(harness) && moves_counted_by_the_layer(harness) == 0)
        return "a move by auto_defragment";
    for (size_t i = 0; options->defragment && i < DEFRAGMENTATION_FORMS; i++)
        if (total->moved[i] == 0)
            return "a move by each form of defragmentation";
    if (counts_driver_allocations(torture) && driver_allocations(harness) >= total->allocations)
        return "pooling";
    return operations_find_unused(options, total);
}

void tally_print(const struct torture *torture, const struct tally *total)
{
    const struct harness *harness = &torture->harness;
    operations_print(total);
    printf("%" PRIu64 " allocations, %" PRIu64 " refused; %" PRIu64 " bytes checked and none lost\n",
           total->allocations, total->refused, total->bytes_checked);
    if (torture->options.expect_moves)
        printf("%" PRIu64 " allocations moved%s\n", moves_counted_by_the_layer(harness),
               has_sparse_binding(harness) ? "" : ", and no buffer: the driver lacks sparse binding");
    for (size_t i = 0; torture->options.defragment && i < DEFRAGMENTATION_FORMS; i++)
        printf("%" PRIu64 " allocations moved by form %zu of defragmentation\n", total->moved[i], i + 1);
    if (counts_driver_allocations(torture))
        printf("%" PRIu64 " allocations reached the simulated GPU\n", driver_allocations(harness));
}
