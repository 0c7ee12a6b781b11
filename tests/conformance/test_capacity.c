// Far more allocations than a driver allows, all mapped at once, on a few dozen of the driver's.
#include <stdio.h>
#include <stdlib.h>

#include "tests/gpu/test_gpu.h"
#include "tests/support/resources.h"

#define BUFFER_COUNT 100000
#define MAX_DRIVER_ALLOCATIONS 64

// Every multiple of four up to 4 KiB, in a scattered order.
static uint32_t words_of(uint32_t index)
{
    return 1 + index * 389 % 1024;
}

static void fill_from_the_host(const struct bound_buffer *buffers)
{
    for (uint32_t i = 0; i < BUFFER_COUNT; i++) {
        for (uint32_t word = 0, count = words_of(i); word < count; word++)
            ((uint32_t *)buffers[i].mapped)[word] = ~i;
    }
}

static void many_small_buffers_share_few_driver_allocations(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness, NULL);
    assert_true(harness.properties.limits.maxMemoryAllocationCount >= BUFFER_COUNT);
    struct bound_buffer *buffers = calloc(BUFFER_COUNT, sizeof *buffers);
    require(buffers);

    VkCommandBuffer commands = commands_begin(&harness);
    for (uint32_t i = 0; i < BUFFER_COUNT; i++) {
        buffers[i] = bound_buffer_create(&harness, words_of(i) * sizeof(uint32_t), MEMORY_HOST);
        vkCmdFillBuffer(commands, buffers[i].buffer, 0, VK_WHOLE_SIZE, ~i);
    }
    commands_run(&harness, commands);
    if (!harness_can_check_device_writes())
        fill_from_the_host(buffers);

    for (uint32_t i = 0; i < BUFFER_COUNT; i++) {
        const uint32_t *words = buffers[i].mapped;
        require((uintptr_t)words % harness.properties.limits.minMemoryMapAlignment == 0);
        for (uint32_t word = 0, count = words_of(i); word < count; word++)
            require(words[word] == ~i);
    }

    VkMemoryStatisticsVMA totals = harness_totals(&harness);
    printf("%u driver allocations\n", (unsigned)totals.totalBlockCount);
    assert_int_equal(totals.allocationCount, BUFFER_COUNT);
    assert_in_range(totals.totalBlockCount, 1, MAX_DRIVER_ALLOCATIONS);
    const struct test_gpu *gpu = test_gpu_find(harness.device);
    if (gpu) // a witness other than the layer
        assert_int_equal(gpu->counters(harness.device).calls[TEST_GPU_ALLOCATE_MEMORY],
                         totals.totalBlockCount);

    for (uint32_t i = 0; i < BUFFER_COUNT; i++)
        bound_buffer_destroy(&harness, &buffers[i]);
    free(buffers);
    assert_int_equal(harness_totals(&harness).allocationCount, 0);
    harness_close(&harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(many_small_buffers_share_few_driver_allocations)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
