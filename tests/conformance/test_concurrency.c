// Several instances, devices and threads at once.
#include <pthread.h>
#include <string.h>

#include "tests/support/resources.h"

#define THREADS 6
#define ROUNDS 2000
#define SLOTS 64

struct worker {
    pthread_t thread;
    const struct harness *harness;
    uint8_t stamp;
    bool failed; // cmocka's assertions are for the main thread
};

static bool slot_replace(const struct worker *worker, struct bound_buffer *slot, VkDeviceSize size)
{
    const struct harness *harness = worker->harness;
    const uint8_t *bytes = slot->mapped;
    if (bytes && (bytes[0] != worker->stamp || memcmp(bytes, bytes + 1, (size_t)slot->size - 1) != 0))
        return false;
    vkFreeMemory(harness->device, slot->memory, NULL);
    *slot = (struct bound_buffer){.size = size};
    if (size == 0)
        return true;
    uint32_t type = memory_type_find(harness, UINT32_MAX, MEMORY_HOST);
    if (memory_try_allocate(harness, size, type, NULL, &slot->memory) != VK_SUCCESS ||
        vkMapMemory(harness->device, slot->memory, 0, VK_WHOLE_SIZE, 0, &slot->mapped) != VK_SUCCESS)
        return false;
    memset(slot->mapped, worker->stamp, (size_t)size);
    return true;
}

static void *memory_churn(void *argument)
{
    struct worker *worker = argument;
    struct bound_buffer slots[SLOTS] = {0};
    for (uint32_t round = 0; round < ROUNDS + SLOTS && !worker->failed; round++) {
        VkDeviceSize size = round < ROUNDS ? 1 + round * 7919 % 20000 : 0;
        worker->failed = !slot_replace(worker, &slots[round % SLOTS], size);
    }
    return NULL;
}

static void workers_start(struct worker *workers, const struct harness *harnesses, size_t harness_count)
{
    for (size_t i = 0; i < THREADS; i++) {
        workers[i] = (struct worker){.harness = &harnesses[i % harness_count], .stamp = (uint8_t)(i + 1)};
        require(pthread_create(&workers[i].thread, NULL, memory_churn, &workers[i]) == 0);
    }
}

static void workers_join(struct worker *workers)
{
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(workers[i].thread, NULL);
    for (size_t i = 0; i < THREADS; i++)
        assert_false(workers[i].failed);
}

static void threads_share_three_devices_of_two_instances(void **state)
{
    (void)state;
    struct harness harnesses[3];
    harness_open(&harnesses[0], NULL);
    harness_open(&harnesses[1], NULL);
    harnesses[2] =
        (struct harness){.physical_device = harnesses[0].physical_device, .memory = harnesses[0].memory};
    assert_vk(harness_create_device(&harnesses[2]));

    struct worker workers[THREADS];
    workers_start(workers, harnesses, COUNT_OF(harnesses));
    workers_join(workers);
    for (size_t i = COUNT_OF(harnesses); i-- > 0;) {
        VkMemoryStatisticsVMA totals = harness_totals(&harnesses[i]);
        assert_int_equal(totals.totalAllocationCount, THREADS / COUNT_OF(harnesses) * ROUNDS);
        assert_int_equal(totals.allocationCount, 0);
        harness_close(&harnesses[i]);
    }
}

static void instances_come_and_go_while_threads_allocate(void **state)
{
    (void)state;
    struct harness lasting;
    harness_open(&lasting, NULL);
    struct worker workers[THREADS];
    workers_start(workers, &lasting, 1);
    for (int i = 0; i < 4; i++) {
        struct harness passing;
        harness_open(&passing, NULL);
        image_round_trip(&passing, 32, 32);
        harness_close(&passing);
    }
    workers_join(workers);
    assert_int_equal(harness_totals(&lasting).totalAllocationCount, THREADS * ROUNDS);
    harness_close(&lasting);
}

static void each_instance_keeps_its_own_config(void **state)
{
    (void)state;
    struct harness tight, loose;
    harness_open(&tight,
                 &(struct harness_options){.config = "{\"heap_limits\": {\"device_local\": \"8MiB\"}}"});
    harness_open(&loose, NULL);
    struct harness *harnesses[] = {&tight, &loose};
    for (size_t i = 0; i < COUNT_OF(harnesses); i++) {
        VkDeviceMemory held = memory_allocate(harnesses[i], 6 * MIB, 0);
        VkDeviceMemory more = VK_NULL_HANDLE;
        VkResult expected = harnesses[i] == &tight ? VK_ERROR_OUT_OF_DEVICE_MEMORY : VK_SUCCESS;
        assert_result(memory_try_allocate(harnesses[i], 6 * MIB, 0, NULL, &more), expected);
        if (expected == VK_SUCCESS)
            vkFreeMemory(harnesses[i]->device, more, NULL);
        vkFreeMemory(harnesses[i]->device, held, NULL);
        harness_close(harnesses[i]);
    }
}

struct binder {
    const struct harness *harness;
    _Atomic(VkDeviceMemory) memory; // to bind into until it is null
    atomic_uint binds;
    atomic_bool failed;
};

static void *bind_until_stopped(void *argument)
{
    struct binder *binder = argument;
    VkDevice device = binder->harness->device;
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 64, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    for (VkDeviceMemory memory; (memory = atomic_load(&binder->memory));) {
        VkBuffer buffer = VK_NULL_HANDLE;
        if (vkCreateBuffer(device, &info, NULL, &buffer) || vkBindBufferMemory(device, buffer, memory, 0))
            binder->failed = true;
        binder->binds++;
        vkDestroyBuffer(device, buffer, NULL);
    }
    return NULL;
}

// The validation layer reports a map or an unmap that overlaps any other use of the same memory.
static void a_block_is_never_mapped_during_a_neighbours_bind(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness, &(struct harness_options){.validation = VALIDATION_BELOW});
    PFN_vkReleaseMappingsVMA release_mappings = DEVICE_PROC(&harness, vkReleaseMappingsVMA);
    PFN_vkRestoreMappingsVMA restore_mappings = DEVICE_PROC(&harness, vkRestoreMappingsVMA);
    uint32_t type = memory_type_find(&harness, UINT32_MAX, MEMORY_HOST);
    VkDeviceMemory bound = memory_allocate(&harness, KIB, type),
                   mapped = memory_allocate(&harness, KIB, type);
    assert_int_equal(harness_totals(&harness).blockCount, 1);

    struct binder binder = {.harness = &harness, .memory = bound};
    pthread_t thread;
    require(pthread_create(&thread, NULL, bind_until_stopped, &binder) == 0);
    for (uint32_t round = 0; round < ROUNDS || binder.binds < ROUNDS; round++) {
        memory_map(&harness, mapped);
        vkUnmapMemory(harness.device, mapped);
        release_mappings(harness.device);
        assert_vk(restore_mappings(harness.device));
    }
    atomic_store(&binder.memory, VK_NULL_HANDLE);
    pthread_join(thread, NULL);
    assert_false(binder.failed);
    vkFreeMemory(harness.device, bound, NULL);
    vkFreeMemory(harness.device, mapped, NULL);
    harness_close(&harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_share_three_devices_of_two_instances),
        cmocka_unit_test(instances_come_and_go_while_threads_allocate),
        cmocka_unit_test(a_block_is_never_mapped_during_a_neighbours_bind),
        cmocka_unit_test(each_instance_keeps_its_own_config),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
