// The layer adds no wait that the program would not have had. The test GPU holds one thread inside the driver
// for as long as the test likes, and another thread must finish its work meanwhile.
#include <pthread.h>

#include "tests/gpu/rig.h"
#include "tests/support/patience.h"

#define PAGE (64 * KIB)
#define PAGE_COUNT 32

// Each page is an allocation of its own, and large, so that one bind names many blocks.
struct stream {
    struct rig *rig;
    VkBuffer buffer;
    VkSparseMemoryBind pages[PAGE_COUNT];
};

static void stream_create(struct stream *stream, struct rig *rig)
{
    *stream = (struct stream){.rig = rig, .buffer = rig_sparse_buffer_create(rig, PAGE_COUNT * PAGE)};
    uint32_t type =
        memory_type_find(&rig->harness, rig_buffer_needs(rig, stream->buffer).memoryTypeBits, MEMORY_DEVICE);
    for (uint32_t i = 0; i < PAGE_COUNT; i++)
        stream->pages[i] =
            (VkSparseMemoryBind){i * PAGE, PAGE, memory_allocate(&rig->harness, 4 * MIB, type), 0, 0};
}

static void stream_destroy(const struct stream *stream)
{
    vkDestroyBuffer(stream->rig->device, stream->buffer, NULL);
    for (uint32_t i = 0; i < PAGE_COUNT; i++)
        vkFreeMemory(stream->rig->device, stream->pages[i].memory, NULL);
}

struct job {
    VkResult (*run)(void *argument);
    void *argument;
    pthread_t thread;
    VkResult result;
    atomic_bool done;
};

static void *job_main(void *argument)
{
    struct job *job = argument;
    job->result = job->run(job->argument);
    job->done = true;
    return NULL;
}

static void job_start(struct job *job, VkResult (*run)(void *), void *argument)
{
    *job = (struct job){.run = run, .argument = argument};
    require(pthread_create(&job->thread, NULL, job_main, job) == 0);
}

static void job_join(struct job *job)
{
    pthread_join(job->thread, NULL);
    assert_vk(job->result);
}

static VkResult stream_bind(void *argument)
{
    const struct stream *stream = argument;
    VkSparseBufferMemoryBindInfo binds = {stream->buffer, PAGE_COUNT, stream->pages};
    VkBindSparseInfo info = {
        .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &binds};
    return sparse_bind(&stream->rig->harness, &info);
}

static VkResult buffer_bind_and_destroy(VkDevice device, VkDeviceMemory memory)
{
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 64, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    VkResult result = vkCreateBuffer(device, &info, NULL, &buffer);
    if (result != VK_SUCCESS)
        return result;
    result = vkBindBufferMemory(device, buffer, memory, 0);
    vkDestroyBuffer(device, buffer, NULL);
    return result;
}

// The whole life of staging buffers, from small ones to one that the layer is sure to give back at once.
static VkResult staging_use(void *argument)
{
    const struct rig *rig = argument;
    uint32_t type = memory_type_find(&rig->harness, UINT32_MAX, MEMORY_HOST);
    VkResult result = VK_SUCCESS;
    for (VkDeviceSize size = KIB; size <= 256 * MIB && result == VK_SUCCESS; size *= 8) {
        VkDeviceMemory memory;
        void *pointer;
        result = memory_try_allocate(&rig->harness, size, type, NULL, &memory);
        if (result != VK_SUCCESS)
            break;
        result = buffer_bind_and_destroy(rig->device, memory);
        if (result == VK_SUCCESS)
            result = vkMapMemory(rig->device, memory, 0, VK_WHOLE_SIZE, 0, &pointer);
        vkFreeMemory(rig->device, memory, NULL);
    }
    return result;
}

// Holds the first call of one kind.
struct hold {
    enum test_gpu_call call;
    atomic_bool reached, released;
};

static void hold_call(void *context, enum test_gpu_call call)
{
    struct hold *hold = context;
    if (call == hold->call && !atomic_exchange(&hold->reached, true))
        hold_until(&hold->released);
}

// Whether staging_use on `other` ends while `run` is held in that call on `held`.
static bool staging_goes_on(struct rig *held, enum test_gpu_call call, VkResult (*run)(void *),
                            void *argument, struct rig *other)
{
    struct hold hold = {.call = call};
    RIG_SETTINGS(held, .on_call = hold_call, .context = &hold);
    struct job slow, staging;
    job_start(&slow, run, argument);
    require(patience_await(&hold.reached));
    job_start(&staging, staging_use, other);
    bool went_on = patience_await(&staging.done);
    hold.released = true;
    job_join(&slow);
    job_join(&staging);
    RIG_SETTINGS(held, 0);
    return went_on;
}

static void no_call_holds_up_another_device(void **state)
{
    (void)state;
    static const enum test_gpu_call calls[] = {TEST_GPU_ALLOCATE_MEMORY, TEST_GPU_BIND, TEST_GPU_MAP_MEMORY,
                                               TEST_GPU_FREE_MEMORY};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        struct rig held, other;
        rig_open(&held, NULL);
        rig_open(&other, NULL);
        bool went_on = staging_goes_on(&held, calls[i], staging_use, &held, &other);
        rig_close(&other);
        rig_close(&held);
        if (!went_on)
            fail_msg("test_gpu_call %d on one device held up another", calls[i]);
    }
}

static void sparse_bind_lets_staging_go_on(bool same_device)
{
    struct rig held, other;
    rig_open_sparse(&held, (struct rig_options){0});
    rig_open(&other, NULL);
    struct stream stream;
    stream_create(&stream, &held);
    bool went_on =
        staging_goes_on(&held, TEST_GPU_BIND_SPARSE, stream_bind, &stream, same_device ? &held : &other);
    stream_destroy(&stream);
    rig_close(&other);
    rig_close(&held);
    assert_true(went_on);
}

static void a_sparse_bind_does_not_hold_up_another_device(void **state)
{
    (void)state;
    sparse_bind_lets_staging_go_on(false);
}

static void a_sparse_bind_does_not_hold_up_other_memory(void **state)
{
    (void)state;
    sparse_bind_lets_staging_go_on(true);
}

// Two threads bind in turns, so that one of them is always inside the driver.
struct relay {
    const struct rig *rig;
    VkDeviceMemory bound, mapped;
    atomic_uint binds;
    atomic_bool running, stopped;
};

// A bind leaves when the next has entered. If the layer keeps that one out, for the map's sake, it leaves
// after a while. A slow machine can only shorten the relay, and never fail the test.
static void relay_hold(void *context, enum test_gpu_call call)
{
    struct relay *relay = context;
    if (call != TEST_GPU_BIND)
        return;
    unsigned turn = ++relay->binds;
    relay->running = true;
    struct patience patience = {0};
    for (int i = 0; i < 250 && relay->binds == turn && !relay->stopped; i++)
        patience_lasts(&patience);
}

static VkResult relay_bind(void *argument)
{
    struct relay *relay = argument;
    VkResult result = VK_SUCCESS;
    while (!relay->stopped && result == VK_SUCCESS)
        result = buffer_bind_and_destroy(relay->rig->device, relay->bound);
    return result;
}

static VkResult relay_map(void *argument)
{
    struct relay *relay = argument;
    void *pointer;
    return vkMapMemory(relay->rig->device, relay->mapped, 0, VK_WHOLE_SIZE, 0, &pointer);
}

static void a_map_is_not_starved_by_a_neighbours_binds(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    uint32_t type = memory_type_find(&rig.harness, UINT32_MAX, MEMORY_HOST);
    struct relay relay = {.rig = &rig, .bound = memory_allocate(&rig.harness, KIB, type)};
    relay.mapped = memory_allocate(&rig.harness, KIB, type);
    assert_int_equal(rig_counters(&rig).live_allocations, 1);
    RIG_SETTINGS(&rig, .on_call = relay_hold, .context = &relay);

    struct job binders[2], map;
    for (size_t i = 0; i < COUNT_OF(binders); i++)
        job_start(&binders[i], relay_bind, &relay);
    require(patience_await(&relay.running));
    job_start(&map, relay_map, &relay);
    bool mapped = patience_await(&map.done);
    relay.stopped = true;
    for (size_t i = 0; i < COUNT_OF(binders); i++)
        job_join(&binders[i]);
    job_join(&map);
    vkFreeMemory(rig.device, relay.bound, NULL);
    vkFreeMemory(rig.device, relay.mapped, NULL);
    rig_close(&rig);
    assert_true(mapped);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_call_holds_up_another_device),
        cmocka_unit_test(a_sparse_bind_does_not_hold_up_another_device),
        cmocka_unit_test(a_sparse_bind_does_not_hold_up_other_memory),
        cmocka_unit_test(a_map_is_not_starved_by_a_neighbours_binds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
