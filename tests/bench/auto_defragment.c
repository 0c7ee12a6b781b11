// What auto_defragment costs and gains, each against the same run with the feature off.
#include <stdio.h>
#include <stdlib.h>

#include "tests/bench/measure.h"

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)

#define BIND_COUNT 1000
#define BIND_SIZE (256 * KIB)

// The stream shrinks from the first size to the second, replacing some of its buffers in each frame.
#define STREAM_PEAK (384 * MIB)
#define STREAM_END (96 * MIB)
#define SHRINKING_FRAMES 144
#define SETTLING_FRAMES 32
#define REPLACED_PER_FRAME (4 * MIB)
#define STREAM_MAX_BUFFERS (STREAM_PEAK / (64 * KIB))

enum figure {
    CREATE,
    BIND,
    FIRST_SUBMIT,
    LONGEST_PAUSE,
    HELD_RATIO,
    RESCUE,
    FIGURE_COUNT,
};

static const char *const labels[FIGURE_COUNT] = {
    [CREATE] = "create a buffer and its memory, µs",
    [BIND] = "bind it, µs",
    [FIRST_SUBMIT] = "its share of the next submit and wait, µs",
    [LONGEST_PAUSE] = "longest idle wait in the stream, ms",
    [HELD_RATIO] = "held ÷ live once the stream has settled",
    [RESCUE] = "allocate 128 MiB in the fragmented heap, ms",
};

struct program {
    struct contender contender;
    VkQueue queue;
    uint64_t live;
    size_t count;
    struct buffer {
        VkBuffer handle;
        uint64_t memory, size;
    } buffers[STREAM_MAX_BUFFERS];
};

static struct program *program_open(bool automatic, const char *heap_limits)
{
    struct program *program = array_of(1, sizeof *program);
    setenv("VMA_LAYER_AUTO_DEFRAGMENT", automatic ? "1" : "0", 1);
    setenv("VMA_LAYER_HEAP_LIMITS", heap_limits, 1);
    setenv("VMA_LAYER_LOG_LEVEL", "error", 1);
    contender_open(&program->contender, LAYER, NULL);
    vkGetDeviceQueue(program->contender.device, 0, 0, &program->queue);
    return program;
}

static struct buffer *create(struct program *program, uint64_t size)
{
    const struct contender *contender = &program->contender;
    struct buffer *buffer = &program->buffers[program->count++];
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size,
                               .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT};
    MUST(contender->create_buffer(contender->device, &info, NULL, &buffer->handle));
    buffer->memory = contender_allocate(contender, size);
    buffer->size = size;
    program->live += size;
    return buffer;
}

static void bind(const struct program *program, const struct buffer *buffer)
{
    MUST(program->contender.bind_buffer(program->contender.device, buffer->handle,
                                        (VkDeviceMemory)buffer->memory, 0));
}

static void destroy(struct program *program, size_t index)
{
    struct buffer *buffer = &program->buffers[index];
    program->contender.destroy_buffer(program->contender.device, buffer->handle, NULL);
    contender_free(&program->contender, buffer->memory);
    program->live -= buffer->size;
    *buffer = program->buffers[--program->count];
}

static void program_close(struct program *program)
{
    while (program->count > 0)
        destroy(program, 0);
    contender_close(&program->contender, NULL);
    free(program);
}

// With a fence, so that the layer takes no step.
static void submit_and_wait(const struct program *program)
{
    VkDevice device = program->contender.device;
    VkFence fence;
    MUST(vkCreateFence(device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL,
                       &fence));
    MUST(vkQueueSubmit(program->queue, 1, &(VkSubmitInfo){.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO}, fence));
    MUST(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
    vkDestroyFence(device, fence, NULL);
}

static void measure_binds(bool automatic, double *figures)
{
    struct program *program = program_open(automatic, "");
    double start = wall_time();
    for (size_t i = 0; i < BIND_COUNT; i++)
        create(program, BIND_SIZE);
    double created = wall_time();
    for (size_t i = 0; i < BIND_COUNT; i++)
        bind(program, &program->buffers[i]);
    double bound = wall_time();
    submit_and_wait(program);
    figures[FIRST_SUBMIT] = (wall_time() - bound) / BIND_COUNT / 1e3;
    figures[BIND] = (bound - created) / BIND_COUNT / 1e3;
    figures[CREATE] = (created - start) / BIND_COUNT / 1e3;
    program_close(program);
}

static uint32_t next_random(uint32_t *seed)
{
    *seed = *seed * 1664525 + 1013904223;
    return *seed >> 8;
}

static void measure_stream(bool automatic, double *figures)
{
    struct program *program = program_open(automatic, "");
    uint32_t seed = 1;
    figures[LONGEST_PAUSE] = 0;
    for (uint64_t frame = 0; frame <= SHRINKING_FRAMES + SETTLING_FRAMES; frame++) {
        uint64_t shrunk = frame < SHRINKING_FRAMES ? frame : SHRINKING_FRAMES;
        uint64_t goal = STREAM_PEAK - (STREAM_PEAK - STREAM_END) * shrunk / SHRINKING_FRAMES;
        while (program->live > goal - REPLACED_PER_FRAME)
            destroy(program, next_random(&seed) % program->count);
        while (program->live < goal)
            bind(program, create(program, (1 + next_random(&seed) % 16) * 64 * KIB));
        submit_and_wait(program);
        double start = wall_time();
        MUST(vkQueueWaitIdle(program->queue));
        double pause = (wall_time() - start) / 1e6;
        if (pause > figures[LONGEST_PAUSE])
            figures[LONGEST_PAUSE] = pause;
    }
    figures[HELD_RATIO] = (double)contender_holdings(&program->contender).bytes / (double)program->live;
    program_close(program);
}

// Negative if it fails.
static void measure_rescue(bool automatic, double *figures)
{
    struct program *program = program_open(automatic, "0=256MiB");
    for (size_t i = 0; i < 900; i++)
        bind(program, create(program, BIND_SIZE));
    submit_and_wait(program);
    for (size_t i = program->count; i-- > 0;)
        if (i % 4 != 0)
            destroy(program, i);
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, 128 * MIB, 0};
    VkDeviceMemory memory = VK_NULL_HANDLE;
    double start = wall_time();
    VkResult result = vkAllocateMemory(program->contender.device, &info, NULL, &memory);
    figures[RESCUE] = result == VK_SUCCESS ? (wall_time() - start) / 1e6 : -1;
    vkFreeMemory(program->contender.device, memory, NULL);
    program_close(program);
}

static void print_cell(double *rounds)
{
    double median = percentile(rounds, ROUNDS, 0.5);
    if (median < 0)
        printf(" fails |");
    else
        printf(" %.2f |", median);
}

int main(void)
{
    static double results[FIGURE_COUNT][2][ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        for (int automatic = 0; automatic < 2; automatic++) {
            double figures[FIGURE_COUNT];
            measure_binds(automatic, figures);
            measure_stream(automatic, figures);
            measure_rescue(automatic, figures);
            for (size_t figure = 0; figure < FIGURE_COUNT; figure++)
                results[figure][automatic][round] = figures[figure];
        }
    }
    printf("\n| auto_defragment, median of %d | off | on |\n|---|--:|--:|\n", ROUNDS);
    for (size_t figure = 0; figure < FIGURE_COUNT; figure++) {
        printf("| %s |", labels[figure]);
        print_cell(results[figure][0]);
        print_cell(results[figure][1]);
        printf("\n");
    }
    return 0;
}
