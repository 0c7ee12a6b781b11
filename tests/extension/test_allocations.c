// Options, names, mapping, resources and statistics, on any driver.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "tests/extension/client.h"

static void commands_resolve_even_if_the_extension_is_not_enabled(void **state)
{
    (void)state;
    client_open_with(&(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE}});
    VkDeviceMemory memory = allocate(100, OPTIONS(.pName = "unannounced"));
    assert_string_equal(info_of(memory).pName, "unannounced");
    FREE(memory);
}

static void names_and_user_data_belong_to_one_allocation(void **state)
{
    (void)state;
    client_open(NULL);
    VkDeviceMemory neighbour = allocate(1000, NULL);
    for (VkFlags flags = 0; flags <= DEDICATED; flags++) {
        char name[] = "a \"quoted\"\nname";
        VkDeviceMemory memory = allocate(1000, OPTIONS(.flags = flags, .pName = name, .pUserData = &rig));
        name[0] = 'X';
        VkAllocationInfoVMA info = info_of(memory);
        assert_string_equal(info.pName, "a \"quoted\"\nname");
        assert_ptr_equal(info.pUserData, &rig);
        assert_int_equal(info.size, 1000);
        assert_int_equal(info.propertyFlags, rig.harness.memory.memoryTypes[host_type].propertyFlags);
        assert_int_equal(info.state & VK_ALLOCATION_STATE_DEDICATED_BIT_VMA, flags);
        assert_true(!info.pool && !info.pPoolName && !info.pMappedData);

        char *text = NULL;
        assert_vk(vma.BuildStatisticsJson(device, VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA, &text));
        assert_contains(text, "a \\\"quoted\\\"");
        json_t *dump = json_loads(text, 0, NULL);
        assert_int_equal(stats_number(dump, "Total.AllocationCount"), 2);
        json_decref(dump);
        vma.FreeStatisticsJson(device, text);

        assert_vk(vma.SetAllocationName(device, memory, info.pName + 2));
        assert_string_equal(info_of(memory).pName, "\"quoted\"\nname");
        assert_vk(vma.SetAllocationName(device, memory, NULL));
        assert_vk(vma.SetAllocationUserData(device, memory, &vma));
        assert_null(info_of(memory).pName);
        assert_ptr_equal(info_of(memory).pUserData, &vma);
        FREE(memory);
        assert_misuse(vma.GetAllocationInfo(device, memory, &info), "memory");

        memory = allocate(1000, NULL);
        assert_true(!info_of(memory).pName && !info_of(memory).pUserData);
        FREE(memory);
    }
    assert_misuse(vma.SetAllocationName(device, VK_NULL_HANDLE, "x"), "memory");
    FREE(neighbour);
}

static void alignment_and_never_allocate_are_honoured(void **state)
{
    (void)state;
    client_open(NULL);
    const void *never = OPTIONS(.flags = VK_ALLOCATION_CREATE_NEVER_ALLOCATE_BIT_VMA);
    assert_result(allocation_result(100, never), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    VkDeviceMemory first = allocate(100, NULL);
    assert_vk(allocation_result(100, never));
    assert_result(allocation_result(200 * MIB, never), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    VkDeviceMemory aligned = allocate(100, OPTIONS(.minAlignment = 256 * KIB));
    assert_int_equal(info_of(aligned).offset, 256 * KIB);
    assert_int_equal(device_statistics().total.totalBlockCount, 1);
    FREE(first, aligned);
}

static void persistent_mappings_work_and_can_be_released(void **state)
{
    (void)state;
    client_open(NULL);
    VkDeviceMemory other = allocate(4 * KIB, NULL);
    for (VkFlags flags = 0; flags <= DEDICATED; flags++) {
        VkDeviceMemory memory = allocate(4 * KIB, OPTIONS(.flags = flags | MAPPED));
        memset(info_of(memory).pMappedData, 0x5A, 4 * KIB);
        assert_vk(rig_flush(&rig, memory, 0, VK_WHOLE_SIZE));
        assert_true(device_reads(memory, 4 * KIB, 0x5A));

        assert_ptr_equal(memory_map(&rig.harness, memory), info_of(memory).pMappedData);
        vkUnmapMemory(device, memory);
        assert_true(bytes_all_equal(info_of(memory).pMappedData, 4 * KIB, 0x5A));

        vma.ReleaseMappings(device);
        vma.ReleaseMappings(device);
        assert_true(!rig.gpu || rig_counters(&rig).mapped_bytes == 0);
        VkDeviceMemory late = allocate(4 * KIB, OPTIONS(.flags = MAPPED));
        assert_vk(vma.RestoreMappings(device));
        assert_true(!info_of(memory).pMappedData && !info_of(late).pMappedData);
        assert_vk(vma.RestoreMappings(device));
        assert_non_null(info_of(late).pMappedData);
        assert_vk(rig_invalidate(&rig, memory, 0, VK_WHOLE_SIZE));
        assert_true(bytes_all_equal(info_of(memory).pMappedData, 4 * KIB, 0x5A));
        FREE(memory, late);
    }
    assert_misuse(vma.RestoreMappings(device), "vkReleaseMappingsVMA");

    void *mapped = memory_map(&rig.harness, other);
    vma.ReleaseMappings(device);
    memset(mapped, 1, 4 * KIB);
    assert_ptr_equal(info_of(other).pMappedData, mapped);
    FREE(other);
}

static void copies_reach_the_device_and_spare_the_bytes_beside_them(void **state)
{
    (void)state;
    client_open(NULL);
    for (VkFlags flags = 0; flags <= DEDICATED; flags++) {
        VkDeviceMemory memory = allocate(1024, OPTIONS(.flags = flags));
        VkBuffer buffer = rig_buffer_bind(&rig, memory, 0, 1024);
        rig_device_fill(&rig, buffer, 0x11);
        uint8_t bytes[1024];
        memset(bytes, 0x22, sizeof bytes);
        assert_vk(vma.CopyToAllocation(device, memory, 100, 300, bytes));
        assert_true(rig_device_holds(&rig, buffer, 0, 100, 0x11));
        assert_true(rig_device_holds(&rig, buffer, 100, 300, 0x22));
        assert_true(rig_device_holds(&rig, buffer, 400, 624, 0x11));
        rig_device_fill(&rig, buffer, 0x33);
        assert_vk(vma.CopyFromAllocation(device, memory, 24, 1000, bytes));
        assert_true(bytes_all_equal(bytes, 1000, 0x33) && bytes[1000] == 0x22);
        assert_misuse(vma.CopyToAllocation(device, memory, 25, 1000, bytes), "size");
        assert_misuse(vma.CopyFromAllocation(device, memory, 8, UINT64_MAX - 4, bytes), "size");
        assert_null(info_of(memory).pMappedData);
        vma.DestroyBuffer(device, buffer, memory, NULL);
    }
}

static void buffers_and_images_come_bound_and_usable(void **state)
{
    (void)state;
    client_open(NULL);
    struct bound_image image = {.width = 64, .height = 64};
    VkImageCreateInfo image_info = rig_image_info(64, 64);
    VkBuffer buffers[2];
    VkDeviceMemory memories[2];
    VkDeviceSize size = 64 * 64 * 4;
    assert_vk(vma.CreateImage(device, &image_info, USAGE(.usage = VK_MEMORY_USAGE_DEVICE_VMA), NULL,
                              &image.image, &image.memory));
    assert_vk(vma.CreateBuffer(device, BUFFER_INFO(size, TRANSFERS),
                               USAGE(.usage = VK_MEMORY_USAGE_UPLOAD_VMA,
                                     .pNext = OPTIONS(.flags = MAPPED, .minAlignment = 128 * KIB)),
                               NULL, &buffers[0], &memories[0]));
    buffers[1] = buffer_create(&rig.harness, size, 0);
    assert_vk(vma.AllocateBufferMemory(
        device, buffers[1],
        USAGE(.usage = VK_MEMORY_USAGE_READBACK_VMA, .pNext = OPTIONS(.flags = DEDICATED)), NULL,
        &memories[1]));
    assert_vk(vkBindBufferMemory(device, buffers[1], memories[1], 0));
    assert_true(info_of(image.memory).propertyFlags & MEMORY_DEVICE);
    assert_int_equal(info_of(memories[0]).offset % (128 * KIB), 0);

    uint8_t *texels = info_of(memories[0]).pMappedData;
    for (size_t i = 0; i < size; i++)
        texels[i] = (uint8_t)(i * 7 + i / 256);
    assert_vk(rig_flush(&rig, memories[0], 0, VK_WHOLE_SIZE));
    VkCommandBuffer commands = commands_begin(&rig.harness);
    commands_prepare_image(commands, image.image);
    commands_copy_to_image(commands, buffers[0], &image);
    commands_copy_from_image(commands, &image, buffers[1]);
    commands_run(&rig.harness, commands);
    uint8_t returned[64 * 64 * 4];
    assert_vk(vma.CopyFromAllocation(device, memories[1], 0, size, returned));
    assert_memory_equal(returned, texels, sizeof returned);

    vma.DestroyImage(device, image.image, image.memory, NULL);
    for (size_t i = 0; i < 2; i++)
        vma.DestroyBuffer(device, buffers[i], memories[i], NULL);
    vma.DestroyBuffer(device, VK_NULL_HANDLE, VK_NULL_HANDLE, NULL);
    assert_result(vma.CreateBuffer(device, BUFFER_INFO(size, TRANSFERS), USAGE(.memoryTypeBits = 1U << 31),
                                   NULL, &buffers[0], &memories[0]),
                  VK_ERROR_FEATURE_NOT_PRESENT);
    assert_true(!buffers[0] && !memories[0]);
}

// Makes and destroys pools of mapped allocations, and returns non-null after a fault.
static void *churn_pools(void *fault)
{
    for (uint32_t round = 0; round < 100; round++) {
        VkMemoryPoolVMA pool = VK_NULL_HANDLE;
        VkDeviceMemory memory = VK_NULL_HANDLE;
        uint32_t found = 0;
        if (vma.CreateMemoryPool(device, POOL_INFO(.memoryTypeIndex = host_type, .blockSize = 64 * KIB),
                                 &pool) != VK_SUCCESS ||
            try_allocate(KIB,
                         OPTIONS(.pool = round % 2 ? pool : VK_NULL_HANDLE, .flags = MAPPED, .pName = "busy"),
                         &memory) != VK_SUCCESS ||
            vma.CopyToAllocation(device, memory, 0, sizeof round, &round) != VK_SUCCESS ||
            vma.CopyFromAllocation(device, memory, 0, sizeof found, &found) != VK_SUCCESS || found != round)
            return fault;
        FREE(memory);
        if (vma.DestroyMemoryPool(device, pool) != VK_SUCCESS)
            return fault;
    }
    return NULL;
}

static void mappings_can_be_released_while_other_threads_allocate(void **state)
{
    (void)state;
    client_open_with(&(struct rig_options){0});
    pthread_t threads[3];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        require(pthread_create(&threads[i], NULL, churn_pools, &rig) == 0);
    uint32_t faults = 0;
    for (int round = 0; round < 300; round++) {
        vma.ReleaseMappings(device);
        faults += vma.MakeAllocationsLost(device, VK_NULL_HANDLE, NULL) != VK_SUCCESS;
        faults += vma.RestoreMappings(device) != VK_SUCCESS;
    }
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        void *fault = NULL;
        pthread_join(threads[i], &fault);
        faults += fault != NULL;
    }
    assert_int_equal(faults, 0);
    vma.ReleaseMappings(device);
    assert_true(!rig.gpu || rig_counters(&rig).mapped_bytes == 0);
}

struct block_log {
    uint64_t allocated, freed, last_id;
    VkDeviceSize held;
};

static VKAPI_ATTR void VKAPI_CALL note_allocated(void *context, const VkBlockInfoVMA *block)
{
    struct block_log *log = context;
    log->allocated++;
    log->held += block->size;
    log->last_id = block->blockId;
    require(!rig.gpu || rig_describe(&rig, block->driverMemory).size == block->size);
}

static VKAPI_ATTR void VKAPI_CALL note_freeing(void *context, const VkBlockInfoVMA *block)
{
    struct block_log *log = context;
    log->freed++;
    log->held -= block->size;
    require(!rig.gpu || rig_describe(&rig, block->driverMemory).type == block->memoryTypeIndex);
}

static void statistics_budgets_and_block_callbacks_agree(void **state)
{
    (void)state;
    client_open_with(&(struct rig_options){
        .harness = {.config = "{\"heap_limits\": {\"device_local\": \"64MiB\", \"host\": \"64MiB\"}}"}});
    VkDeviceMemory memories[101];
    for (size_t i = 0; i < 100; i++)
        memories[i] = allocate((i + 1) * 100, NULL);
    struct block_log log = {0};
    VkBlockCallbacksVMA callbacks = {VK_STRUCTURE_TYPE_BLOCK_CALLBACKS_VMA, NULL, note_allocated,
                                     note_freeing, &log};
    assert_vk(vma.SetBlockCallbacks(device, &callbacks));
    assert_int_equal(log.allocated, 1);
    memories[100] = allocate(5 * MIB, OPTIONS(.flags = DEDICATED));
    assert_int_equal(log.last_id, info_of(memories[100]).blockId);
    free_all(&memories[49], 1);

    VkStatisticsVMA all = device_statistics();
    uint32_t heap = rig.harness.memory.memoryTypes[host_type].heapIndex;
    assert_int_equal(all.total.allocationCount, 100);
    assert_int_equal(all.total.allocationBytes, 500000 + 5 * MIB);
    assert_int_equal(all.total.peakAllocationBytes, 505000 + 5 * MIB);
    assert_int_equal(all.total.smallestAllocation, 100);
    assert_int_equal(all.total.largestAllocation, 5 * MIB);
    assert_int_equal(all.total.blockBytes, log.held);
    assert_int_equal(all.total.totalAllocationCount, 101);
    assert_int_equal(all.total.driverCallsSaved, 99);
    assert_in_range(all.total.largestFreeRange, 100 * KIB, MIB - 505000);
    assert_memory_equal(&all.memoryTypes[host_type], &all.total, sizeof all.total);
    assert_memory_equal(&all.memoryHeaps[heap], &all.total, sizeof all.total);

    VkHeapBudgetVMA budget = heap_budget(heap);
    assert_int_equal(budget.allocationBytes, all.total.allocationBytes);
    assert_int_equal(budget.blockBytes, log.held);
    assert_true(budget.usage >= log.held);
    assert_in_range(budget.budget, budget.usage, 64 * MIB);

    free_all(memories, 101);
    harness_close(&rig.harness);
    assert_true(log.allocated == 2 && log.freed == 2 && log.held == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(commands_resolve_even_if_the_extension_is_not_enabled),
        CLIENT_TEST(names_and_user_data_belong_to_one_allocation),
        CLIENT_TEST(alignment_and_never_allocate_are_honoured),
        CLIENT_TEST(persistent_mappings_work_and_can_be_released),
        CLIENT_TEST(copies_reach_the_device_and_spare_the_bytes_beside_them),
        CLIENT_TEST(buffers_and_images_come_bound_and_usable),
        CLIENT_TEST(mappings_can_be_released_while_other_threads_allocate),
        CLIENT_TEST(statistics_budgets_and_block_callbacks_agree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
