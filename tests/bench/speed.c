// Time on one thread.
#include <stdio.h>
#include <stdlib.h>

#include "tests/bench/churn.h"
#include "tests/bench/measure.h"
#include "tests/bench/parts.h"

// The driver is so much slower that a few steps say as much.
static uint32_t steps_for(const struct contender *contender)
{
    return contender->kind == DRIVER ? 5000 : 500000;
}

static double time_churn(const struct contender *contender, const void *settings)
{
    struct churn churn = churn_start(contender, *(const struct churn_settings *)settings, 1);
    churn_draw(&churn, steps_for(contender) / 2);
    churn_run(&churn);
    churn_draw(&churn, steps_for(contender));
    double start = thread_time();
    churn_run(&churn);
    double time = (thread_time() - start) / churn.step_count;
    churn_finish(&churn);
    return time;
}

struct buffer {
    VkBuffer buffer;
    uint64_t allocation;
};

static const VkMemoryAllocateFlagsInfo device_address = {
    .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
static const VkMemoryPriorityAllocateInfoEXT priority = {
    .sType = VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT, .priority = 1};
static const VkMemoryDedicatedAllocateInfo empty_dedication = {
    .sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO};

static struct buffer make_buffer(const struct contender *contender, uint32_t size)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size,
                               .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                        VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    VkBuffer buffer;
    if (contender->vma) {
        VmaAllocationCreateInfo wish = {.memoryTypeBits = 1U << contender->memory_type};
        VmaAllocation allocation;
        MUST(vmaCreateBuffer(contender->vma, &info, &wish, &buffer, &allocation, NULL));
        return (struct buffer){buffer, (uintptr_t)allocation};
    }
    MUST(contender->create_buffer(contender->device, &info, NULL, &buffer));
    VkMemoryRequirements needs;
    contender->get_requirements(contender->device, buffer, &needs);
    VkDeviceMemory memory = (VkDeviceMemory)contender_allocate_with(contender, needs.size, &device_address);
    MUST(contender->bind_buffer(contender->device, buffer, memory, 0));
    return (struct buffer){buffer, (uint64_t)memory};
}

static void destroy_buffer(const struct contender *contender, struct buffer buffer)
{
    contender->destroy_buffer(contender->device, buffer.buffer, NULL);
    contender_free(contender, buffer.allocation);
}

static double time_buffers(const struct contender *contender, const void *given)
{
    const struct churn_settings *settings = given;
    struct churn plan = {
        .settings = *settings, .random_state = 1, .sizes = array_of(settings->live_count, sizeof(uint32_t))};
    struct buffer *buffers = array_of(settings->live_count, sizeof *buffers);
    for (uint32_t i = 0; i < settings->live_count; i++)
        buffers[i] = make_buffer(contender, churn_draw_size(&plan.random_state, settings->size_doublings));
    if (contender->kind == LAYER && contender->vma && contender->vma_blocks < settings->live_count)
        give_up("having VMA hand each buffer to the layer", 0);
    churn_draw(&plan, steps_for(contender));

    double start = thread_time();
    for (const struct churn_step *step = plan.steps; step < plan.steps + plan.step_count; step++) {
        destroy_buffer(contender, buffers[step->slot]);
        buffers[step->slot] = make_buffer(contender, step->size);
    }
    double time = (thread_time() - start) / plan.step_count;

    for (uint32_t i = 0; i < settings->live_count; i++)
        destroy_buffer(contender, buffers[i]);
    free(buffers);
    free(plan.sizes);
    free(plan.steps);
    return time;
}

#define SETTINGS(count, doublings, ...)                                                                      \
    .settings = &(struct churn_settings)                                                                     \
    {                                                                                                        \
        .live_count = count, .size_doublings = doublings, __VA_ARGS__                                        \
    }

static void print_table(const struct measure *measures, size_t count)
{
    measure_print_header("ns");
    for (size_t i = 0; i < count; i++)
        measure_and_print(&measures[i]);
}

void bench_speed(void)
{
    const struct measure measures[] = {
        {"free and allocate", time_churn, SETTINGS(1000, 9, )},
        {"the same, with 10,000 live", time_churn, SETTINGS(10000, 9, )},
        {"with a device-address flag", time_churn, SETTINGS(1000, 9, .chain = &device_address)},
        {"with a priority", time_churn, SETTINGS(1000, 9, .chain = &priority)},
        {"with an empty dedication", time_churn, SETTINGS(1000, 9, .chain = &empty_dedication)},
        {"with a map and an unmap", time_churn, SETTINGS(1000, 9, .maps = true)},
        {"a buffer's whole life", time_buffers, SETTINGS(1000, 9, )},
        {"the same through VMA, with take_over", time_buffers, SETTINGS(1000, 9, ), .skips_driver = true,
         .takes_over = true},
    };
    print_table(measures, sizeof measures / sizeof *measures);
}

void bench_scale(void)
{
    const struct measure measures[] = {
        {"100,000 live, up to 4 KiB", time_churn, SETTINGS(100000, 4, ), .skips_driver = true},
        {"1,000,000 live, up to 4 KiB", time_churn, SETTINGS(1000000, 4, ), .skips_driver = true},
        {"1,000 live, up to 16 MiB", time_churn, SETTINGS(1000, 16, )},
    };
    print_table(measures, sizeof measures / sizeof *measures);
}

// From an empty device, so that the calls which need a new block count too.
static double time_slow_allocations(const struct contender *contender, const void *settings)
{
    struct churn churn = {
        .settings = *(const struct churn_settings *)settings, .contender = contender, .random_state = 1};
    uint32_t live_count = churn.settings.live_count;
    churn.allocations = array_of(live_count, sizeof *churn.allocations);
    churn.sizes = array_of(live_count, sizeof *churn.sizes);
    churn_draw(&churn, live_count + steps_for(contender) / 2);
    double *times = array_of(churn.step_count, sizeof *times);
    for (uint32_t i = 0; i < churn.step_count; i++) {
        uint32_t slot = i < live_count ? i : churn.steps[i].slot;
        if (i >= live_count)
            contender_free(contender, churn.allocations[slot]);
        double start = wall_time();
        churn.allocations[slot] = contender_allocate(contender, churn.steps[i].size);
        times[i] = wall_time() - start;
    }
    double slow = percentile(times, churn.step_count, 0.999);
    free(times);
    churn_finish(&churn);
    return slow;
}

static double time_device_creation(const struct contender *contender, const void *settings)
{
    (void)settings;
    double times[9];
    for (size_t i = 0; i < sizeof times / sizeof *times; i++) {
        double start = wall_time();
        VkDevice device = contender_create_device(contender, NULL);
        times[i] = wall_time() - start;
        vkDestroyDevice(device, NULL);
    }
    return percentile(times, sizeof times / sizeof *times, 0.5);
}

void bench_latency(void)
{
    measure_print_header("ns");
    measure_and_print(&(struct measure){"99.9th percentile of allocate, 1,000 live", time_slow_allocations,
                                        SETTINGS(1000, 9, )});
    measure_and_print(&(struct measure){"99.9th percentile of allocate, 10,000 live", time_slow_allocations,
                                        SETTINGS(10000, 9, )});
    struct medians medians =
        measure_and_print(&(struct measure){"vkCreateDevice", time_device_creation, .settings = NULL});
    printf("\nThe layer adds %.3f ms to vkCreateDevice.\n", (medians.of[LAYER] - medians.of[DRIVER]) / 1e6);
}
