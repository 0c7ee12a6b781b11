// Each driver call and each host allocation of a defragmentation fails in turn, and no contents are lost.
#include "tests/defragment/forms.h"
#include "tests/gpu/test_gpu.h"
#include "tests/support/host_heap.h"

static const form forms[] = {form_passes, form_memory, form_resources};
static struct host_heap heap;

static void stop_faults(struct world *world)
{
    heap.until_failure = 0;
    test_gpu_find(world->device)->inject(world->device, TEST_GPU_ANY_CALL, 0, 0, VK_SUCCESS);
}

// With mappings and guard margins, which a move must bring along.
static struct world *open_for(form run, const VkAllocationCallbacks *allocator)
{
    // Validation takes a submission that failed for one that is under way.
    struct world *world =
        world_open((struct world_options){.settings = "\"guard_margin\": 16,",
                                          .allocator = allocator,
                                          .without_validation = allocator || run == form_resources});
    world->before_moves = stop_faults;
    world->memory_flags = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
    world_fragment(world, 75, false);
    world->allocation.flags = VK_ALLOCATION_CREATE_MAPPED_BIT_VMA;
    world_fragment(world, 3, false);
    world->memory_flags = run == form_resources ? 0 : world->memory_flags;
    world_fragment(world, 18, run == form_resources);
    return world;
}

// Returns how many faults were met.
static uint32_t fail_in_turn(form run, struct world *world, bool on_host)
{
    const struct test_gpu *gpu = test_gpu_find(world->device);
    const VkResult fault = on_host ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    VkDefragmentationInfoVMA info = defragmentation_info(4);
    info.algorithm = VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA;
    uint32_t faults = 0;
    VkResult result = VK_INCOMPLETE;
    for (uint32_t nth = 1; result != VK_SUCCESS;) {
        // Blocks must be mapped anew, too.
        DEVICE_PROC(&world->harness, vkReleaseMappingsVMA)(world->device);
        assert_vk(DEVICE_PROC(&world->harness, vkRestoreMappingsVMA)(world->device));
        struct test_gpu_counters before = gpu->counters(world->device);
        uint64_t allocations = harness_totals(&world->harness).allocationCount;
        heap.failed = false;
        heap.until_failure = on_host ? (long)nth : 0;
        gpu->inject(world->device, TEST_GPU_ANY_CALL, nth, !on_host, fault);
        result = run(world, &info, NULL);
        stop_faults(world);

        struct test_gpu_counters after = gpu->counters(world->device);
        bool was_met = heap.failed || after.faults_injected > before.faults_injected;
        // A failed wait is tried again, and a failed look at a guard margin is skipped.
        if (result < 0)
            assert_result(result, was_met ? fault : VK_SUCCESS);
        assert_int_equal(after.live_resources, before.live_resources);
        assert_int_equal(harness_totals(&world->harness).allocationCount, allocations);
        faults += was_met;
        nth = was_met ? nth + 1 : 1;
        // Damage lasts, so it need not be looked for after every fault.
        if (!was_met)
            world_verify(world);
    }
    world_verify(world);
    assert_vk(DEVICE_PROC(&world->harness, vkCheckCorruptionVMA)(world->device, VK_NULL_HANDLE, 0, NULL));
    return faults;
}

TEST(each_driver_call_fails_in_turn)
{
    for (uint32_t i = 0; i < COUNT_OF(forms); i++) {
        struct world *world = open_for(forms[i], NULL);
        assert_true(fail_in_turn(forms[i], world, false) >= (forms[i] == form_resources ? 30 : 1));
        world_close(world);
    }
}

TEST(each_host_allocation_fails_in_turn)
{
    for (uint32_t i = 0; i < COUNT_OF(forms); i++) {
        VkAllocationCallbacks callbacks = host_callbacks(&heap);
        struct world *world = open_for(forms[i], &callbacks);
        assert_true(fail_in_turn(forms[i], world, true) >= 5);
        world_close(world);
        assert_int_equal(heap.live, 0);
    }
}

TEST(a_lost_device_leaves_every_resource_where_it_was)
{
    struct world *world = open_for(form_resources, NULL);
    const struct test_gpu *gpu = test_gpu_find(world->device);
    VkDefragmentationInfoVMA info = defragmentation_info(0);
    info.algorithm = VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA;
    VkDefragmentationStatisticsVMA done = blank_statistics();
    gpu->configure(world->device, &(struct test_gpu_settings){.device_lost = true});
    assert_result(form_resources(world, &info, &done), VK_ERROR_DEVICE_LOST);
    assert_int_equal(done.allocationsMoved, 0);
    gpu->configure(world->device, &(struct test_gpu_settings){0});
    world_verify(world);
    world_close(world);
}

TEST(a_pass_stays_open_if_a_late_mapping_cannot_follow)
{
    struct world *world = world_open((struct world_options){0});
    world->memory_flags = MEMORY_HOST;
    world_fragment(world, 90, false);
    VkDefragmentationInfoVMA info = defragmentation_info(1);
    VkDefragmentationContextVMA context = VK_NULL_HANDLE;
    VkDefragmentationPassInfoVMA pass = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA};
    assert_vk(world->begin(world->device, &info, &context));
    assert_result(world->begin_pass(world->device, context, &pass), VK_INCOMPLETE);
    const struct item *item = pass.pMoves[0].pUserData;
    move_carry_out(world, &pass.pMoves[0]);
    void *old = memory_map(&world->harness, item->memory);

    test_gpu_find(world->device)
        ->inject(world->device, TEST_GPU_MAP_MEMORY, 1, 2, VK_ERROR_MEMORY_MAP_FAILED);
    assert_result(world->end_pass(world->device, context), VK_ERROR_MEMORY_MAP_FAILED);
    assert_ptr_equal(world_describe(world, item->memory).pMappedData, old);
    stop_faults(world);
    assert_result(world->end_pass(world->device, context), VK_INCOMPLETE);
    void *moved = world_describe(world, item->memory).pMappedData;
    assert_true(moved != old && item_matches(item, moved));
    assert_vk(world->end(world->device, context, NULL));

    // Only the staging buffer may be left mapped: the move has kept count of the blocks' users.
    vkUnmapMemory(world->device, item->memory);
    DEVICE_PROC(&world->harness, vkReleaseMappingsVMA)(world->device);
    assert_int_equal(test_gpu_find(world->device)->counters(world->device).mapped_bytes,
                     world_describe(world, world->staging.memory).blockSize);
    world_verify(world);
    world_close(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_driver_call_fails_in_turn),
        cmocka_unit_test(each_host_allocation_fails_in_turn),
        cmocka_unit_test(a_lost_device_leaves_every_resource_where_it_was),
        cmocka_unit_test(a_pass_stays_open_if_a_late_mapping_cannot_follow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
