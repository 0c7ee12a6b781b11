// Defragmentation in passes: the program's answers, and misuse.
#include "tests/defragment/forms.h"
#include "tests/gpu/test_gpu.h"

#define IGNORE VK_DEFRAGMENTATION_MOVE_OPERATION_IGNORE_VMA
#define DESTROY VK_DEFRAGMENTATION_MOVE_OPERATION_DESTROY_VMA

struct run {
    struct world *world;
    VkDevice device;
    VkDefragmentationContextVMA context;
    VkDefragmentationPassInfoVMA pass;
};

static struct run run_begin(struct world *world, VkDefragmentationInfoVMA info)
{
    struct run run = {world, world->device,
                      .pass = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA}};
    assert_vk(world->begin(run.device, &info, &run.context));
    return run;
}

static VkResult run_begin_pass(struct run *run)
{
    return run->world->begin_pass(run->device, run->context, &run->pass);
}

static struct run run_in_mid_pass(VkAllocationCreateFlagsVMA flags)
{
    struct world *world = world_open((struct world_options){0});
    world->memory_flags = MEMORY_HOST;
    world->allocation.flags = flags;
    world_fragment(world, 200, false);
    struct run run = run_begin(world, defragmentation_info(0));
    assert_result(run_begin_pass(&run), VK_INCOMPLETE);
    require(run.pass.moveCount >= 6);
    return run;
}

// Also checks that no temporary destination is left.
static VkDefragmentationStatisticsVMA run_end(const struct run *run)
{
    VkDefragmentationStatisticsVMA done = blank_statistics();
    assert_vk(run->world->end(run->device, run->context, &done));
    uint64_t live = 1;
    for (uint32_t i = 0; i < run->world->count; i++)
        live += run->world->items[i].memory != VK_NULL_HANDLE;
    assert_int_equal(harness_totals(&run->world->harness).allocationCount, live);
    world_verify(run->world);
    world_close(run->world);
    return done;
}

TEST(an_allocation_that_moves_twice_counts_once_and_every_pass_ends_incomplete)
{
    struct world *world = world_open((struct world_options){0});
    world_fragment(world, 200, false);
    VkDefragmentationInfoVMA info = defragmentation_info(5);
    info.algorithm = VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA;
    struct run run = run_begin(world, info);
    bool has_moved[WORLD_CAPACITY] = {false};
    uint32_t moves = 0, allocations = 0;
    VkDeviceSize bytes = 0;
    while (run_begin_pass(&run) == VK_INCOMPLETE) {
        for (uint32_t i = 0; i < run.pass.moveCount; i++) {
            VkDefragmentationMoveVMA *move = &run.pass.pMoves[i];
            const struct item *item = move->pUserData;
            if (!item) {
                move->operation = IGNORE;
                continue;
            }
            move_carry_out(world, move);
            moves++;
            bytes += move->size;
            allocations += !has_moved[item - world->items];
            has_moved[item - world->items] = true;
        }
        assert_result(world->end_pass(run.device, run.context), VK_INCOMPLETE);
    }
    VkDefragmentationStatisticsVMA done = run_end(&run);
    assert_true(moves > allocations);
    assert_int_equal(done.allocationsMoved, allocations);
    assert_int_equal(done.bytesMoved, bytes);
}

TEST(copy_ignore_and_destroy_in_one_pass)
{
    struct run run = run_in_mid_pass(VK_ALLOCATION_CREATE_MAPPED_BIT_VMA);
    struct place expected[WORLD_CAPACITY];
    const struct item *items[WORLD_CAPACITY];
    uint32_t count = run.pass.moveCount;
    VkDeviceSize bytes = 0;
    for (uint32_t i = 0; i < count; i++) {
        VkDefragmentationMoveVMA *move = &run.pass.pMoves[i];
        struct item *item = move->pUserData;
        move->operation = (VkDefragmentationMoveOperationVMA)(i % 3);
        expected[i] = world_place(run.world, move->operation == IGNORE ? move->srcMemory : move->dstMemory);
        items[i] = item;
        assert_int_equal(world_describe(run.world, move->dstMemory).size, move->size);
        if (move->operation == DESTROY) {
            item_destroy_resource(run.world, item);
            *item = (struct item){0};
        } else if (move->operation != IGNORE) {
            move_carry_out(run.world, move);
            // A destination may be mapped, and left so.
            assert_true(item_matches(item, memory_map(&run.world->harness, move->dstMemory)));
            bytes += move->size;
        }
    }
    assert_result(run.world->end_pass(run.device, run.context), VK_INCOMPLETE);
    for (uint32_t i = 0; i < count; i++) {
        const struct item *item = items[i];
        if (!item->memory)
            continue;
        assert_true(world_is_at(run.world, item->memory, expected[i]));
        assert_true(item_matches(item, world_describe(run.world, item->memory).pMappedData));
    }
    VkDefragmentationStatisticsVMA done = run_end(&run);
    assert_int_equal(done.allocationsMoved, (count + 2) / 3);
    assert_int_equal(done.bytesMoved, bytes);
}

TEST(an_ignored_allocation_is_not_proposed_again)
{
    for (uint32_t algorithm = 0; algorithm < 3; algorithm++) {
        struct world *world = world_open((struct world_options){0});
        world_fragment(world, 200, false);
        VkDefragmentationInfoVMA info = defragmentation_info(2);
        info.algorithm = (VkDefragmentationAlgorithmVMA)algorithm;
        struct run run = run_begin(world, info);
        bool proposed[WORLD_CAPACITY] = {0};
        assert_result(run_begin_pass(&run), VK_INCOMPLETE);
        do {
            for (uint32_t i = 0; i < run.pass.moveCount; i++) {
                bool *before = &proposed[(struct item *)run.pass.pMoves[i].pUserData - world->items];
                assert_false(*before);
                *before = true;
                run.pass.pMoves[i].operation = IGNORE;
            }
            assert_true(world->end_pass(run.device, run.context) >= 0);
        } while (run_begin_pass(&run) == VK_INCOMPLETE);
        assert_vk(run_begin_pass(&run));
        assert_int_equal(run_end(&run).allocationsMoved, 0);
    }
}

TEST(freeing_either_end_in_mid_pass_cancels_that_move)
{
    struct run run = run_in_mid_pass(VK_ALLOCATION_CREATE_MAPPED_BIT_VMA);
    VkDefragmentationMoveVMA *moves = run.pass.pMoves;
    uint32_t count = run.pass.moveCount;
    item_destroy(run.world, moves[0].pUserData);
    item_destroy(run.world, moves[1].pUserData);
    moves[1].operation = DESTROY;
    vkFreeMemory(run.device, moves[2].dstMemory, NULL);
    for (uint32_t i = 3; i < count; i++)
        move_carry_out(run.world, &moves[i]);
    assert_result(run.world->end_pass(run.device, run.context), VK_INCOMPLETE);
    assert_int_equal(run_end(&run).allocationsMoved, count - 3);
}

TEST(a_source_is_not_evicted_in_mid_pass_and_stays_losable)
{
    struct run run = run_in_mid_pass(VK_ALLOCATION_CREATE_CAN_BECOME_LOST_BIT_VMA);
    const struct harness *harness = &run.world->harness;
    uint64_t live = harness_totals(harness).allocationCount - 1 - run.pass.moveCount;
    for (uint32_t i = 0; i < run.pass.moveCount; i++)
        move_carry_out(run.world, &run.pass.pMoves[i]);
    world_verify(run.world);
    DEVICE_PROC(harness, vkSetFrameIndexVMA)(run.device, 100);
    uint64_t lost = 0;
    assert_vk(DEVICE_PROC(harness, vkMakeAllocationsLostVMA)(run.device, VK_NULL_HANDLE, &lost));
    uint32_t moved = run.pass.moveCount;
    assert_int_equal(lost, live - moved);
    assert_result(run.world->end_pass(run.device, run.context), VK_INCOMPLETE);
    assert_vk(DEVICE_PROC(harness, vkMakeAllocationsLostVMA)(run.device, VK_NULL_HANDLE, &lost));
    assert_int_equal(lost, moved);
    for (uint32_t i = 0; i < run.world->count; i++)
        item_destroy(run.world, &run.world->items[i]);
    run_end(&run);
}

TEST(destinations_do_not_count_towards_the_peak)
{
    struct run run = run_in_mid_pass(0);
    const struct harness *harness = &run.world->harness;
    VkDeviceSize doubled = 0;
    for (uint32_t i = 0; i < run.pass.moveCount; i++) {
        doubled += run.pass.pMoves[i].size;
        run.pass.pMoves[i].operation = IGNORE;
    }
    VkMemoryStatisticsVMA before = harness_totals(harness);
    VkDeviceSize to_peak = before.peakAllocationBytes - (before.allocationBytes - doubled);
    vkFreeMemory(run.device, memory_allocate(harness, to_peak, 0), NULL);
    assert_result(run.world->end_pass(run.device, run.context), VK_INCOMPLETE);
    assert_int_equal(harness_totals(harness).peakAllocationBytes, before.peakAllocationBytes);
    run_end(&run);
}

// A cache could otherwise write them back over what the device gives the old place's next owner.
TEST(unflushed_writes_do_not_stay_behind_a_moved_allocation)
{
    struct world *world = world_open((struct world_options){0});
    world->memory_flags = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
    world->allocation.flags = VK_ALLOCATION_CREATE_MAPPED_BIT_VMA;
    world_fragment(world, 200, false);
    struct run run = run_begin(world, defragmentation_info(1));
    assert_result(run_begin_pass(&run), VK_INCOMPLETE);
    VkAllocationInfoVMA old = world_describe(world, run.pass.pMoves[0].srcMemory);
    require(!(old.propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT));
    move_carry_out(world, &run.pass.pMoves[0]);

    const struct test_gpu *gpu = test_gpu_find(run.device);
    uint64_t flushes = gpu->counters(run.device).calls[TEST_GPU_FLUSH];
    assert_result(world->end_pass(run.device, run.context), VK_INCOMPLETE);
    assert_int_equal(gpu->counters(run.device).calls[TEST_GPU_FLUSH], flushes + 1);
    assert_int_equal(gpu->counters(run.device).last_range_offset, old.offset);
    run_end(&run);
}

TEST(calls_out_of_order_change_nothing)
{
    struct run run = run_in_mid_pass(0);
    struct world *world = run.world;
    VkDefragmentationPassInfoVMA other = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA};
    assert_refused(world->begin_pass(run.device, run.context, &other), VK_ERROR_INVALID_USAGE_VMA,
                   "already open");
    run.pass.pMoves[1].operation = (VkDefragmentationMoveOperationVMA)9;
    assert_refused(world->end_pass(run.device, run.context), VK_ERROR_INVALID_USAGE_VMA, "operation");
    for (uint32_t i = 0; i < run.pass.moveCount; i++)
        run.pass.pMoves[i].operation = IGNORE;
    assert_result(world->end_pass(run.device, run.context), VK_INCOMPLETE);
    assert_refused(world->end_pass(run.device, run.context), VK_ERROR_INVALID_USAGE_VMA, "no pass is open");
    assert_vk(world->end(run.device, run.context, NULL));
    assert_refused(run_begin_pass(&run), VK_ERROR_INVALID_USAGE_VMA, "not a context");
    assert_refused(world->end(run.device, run.context, NULL), VK_ERROR_INVALID_USAGE_VMA, "not a context");

    run = run_begin(world, defragmentation_info(0));
    assert_int_equal(run_end(&run).allocationsMoved, 0);
}

TEST(ending_the_context_in_mid_pass_ignores_the_moves)
{
    struct run run = run_in_mid_pass(0);
    memory_map(&run.world->harness, run.pass.pMoves[0].dstMemory);
    assert_int_equal(run_end(&run).allocationsMoved, 0);
}

// The simulated GPU and validation both fail a test that leaks driver memory.
TEST(destroying_the_device_in_mid_pass_leaks_nothing)
{
    struct run run = run_in_mid_pass(VK_ALLOCATION_CREATE_MAPPED_BIT_VMA);
    stderr_capture_begin();
    world_close(run.world);
    char *said = stderr_capture_end();
    assert_contains(said, "defragmentation context");
    free(said);
}

TEST(busy_and_linear_pools_and_bad_settings_are_refused)
{
    struct world *world = world_open((struct world_options){0});
    PFN_vkDestroyMemoryPoolVMA destroy_pool = DEVICE_PROC(&world->harness, vkDestroyMemoryPoolVMA);
    VkDefragmentationContextVMA context = VK_NULL_HANDLE;
    VkDefragmentationInfoVMA info = defragmentation_info(0);
    struct run defaults = run_begin(world, info);
    assert_refused(world->begin(world->device, &info, &context), VK_ERROR_IN_USE_VMA, "already");

    info.pool = world_create_pool(world, 0);
    struct run custom = run_begin(world, info);
    assert_refused(world->begin(world->device, &info, &context), VK_ERROR_IN_USE_VMA, "already");
    assert_refused(destroy_pool(world->device, info.pool), VK_ERROR_IN_USE_VMA, "defragment");
    assert_vk(world->end(world->device, custom.context, NULL));
    assert_vk(destroy_pool(world->device, info.pool));
    assert_refused(world->begin(world->device, &info, &context), VK_ERROR_INVALID_USAGE_VMA, "pool");

    info.pool = world_create_pool(world, VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA);
    assert_refused(world->begin(world->device, &info, &context), VK_ERROR_FEATURE_NOT_PRESENT, "linear");
    assert_vk(destroy_pool(world->device, info.pool));

    info = defragmentation_info(0);
    info.algorithm = (VkDefragmentationAlgorithmVMA)3;
    assert_refused(world->begin(world->device, &info, &context), VK_ERROR_INVALID_USAGE_VMA, "algorithm");
    info = defragmentation_info(0);
    info.flags = 0x80;
    assert_refused(world->begin(world->device, &info, &context), VK_ERROR_INVALID_USAGE_VMA, "flags");
    assert_true(context == VK_NULL_HANDLE);
    run_end(&defaults);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_allocation_that_moves_twice_counts_once_and_every_pass_ends_incomplete),
        cmocka_unit_test(copy_ignore_and_destroy_in_one_pass),
        cmocka_unit_test(an_ignored_allocation_is_not_proposed_again),
        cmocka_unit_test(freeing_either_end_in_mid_pass_cancels_that_move),
        cmocka_unit_test(a_source_is_not_evicted_in_mid_pass_and_stays_losable),
        cmocka_unit_test(destinations_do_not_count_towards_the_peak),
        cmocka_unit_test(unflushed_writes_do_not_stay_behind_a_moved_allocation),
        cmocka_unit_test(calls_out_of_order_change_nothing),
        cmocka_unit_test(ending_the_context_in_mid_pass_ignores_the_moves),
        cmocka_unit_test(destroying_the_device_in_mid_pass_leaks_nothing),
        cmocka_unit_test(busy_and_linear_pools_and_bad_settings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
