// A heap is filled, every other allocation is freed, and a large one is asked for. The driver alone would
// have room for it, so holes in the layer's blocks are no reason to refuse.
#include <stdlib.h>

#include "tests/gpu/rig.h"

#define PIECES_MAX 1024

enum use {
    USE_NONE,
    USE_BOUND,
};

// Returns what the layer logged.
static char *large_after_holes(struct rig *rig, uint32_t type, enum use use, VkResult *result)
{
    const VkPhysicalDeviceMemoryProperties *memory = &rig->harness.memory;
    VkDeviceSize heap = memory->memoryHeaps[memory->memoryTypes[type].heapIndex].size;
    uint32_t count = (uint32_t)(heap / MIB * 15 / 16);
    struct bound_buffer pieces[PIECES_MAX] = {0};
    require(count <= PIECES_MAX);
    for (uint32_t i = 0; i < count; i++) {
        pieces[i].memory = memory_allocate(&rig->harness, MIB, type);
        if (use == USE_BOUND)
            pieces[i].buffer = rig_buffer_bind(rig, pieces[i].memory, 0, MIB);
    }
    for (uint32_t i = 0; i < count; i += 2)
        bound_buffer_destroy(&rig->harness, &pieces[i]);

    VkDeviceMemory large;
    stderr_capture_begin();
    *result = memory_try_allocate(&rig->harness, heap / 4, type, NULL, &large);
    char *log = stderr_capture_end();
    if (*result == VK_SUCCESS)
        vkFreeMemory(rig->device, large, NULL);
    for (uint32_t i = 1; i < count; i += 2) {
        if (use == USE_NONE) // wherever it is by now
            pieces[i].buffer = rig_buffer_bind(rig, pieces[i].memory, 0, MIB);
        bound_buffer_destroy(&rig->harness, &pieces[i]);
    }
    rig_close(rig);
    return log;
}

static void open_with_limit(struct rig *rig, const char *config)
{
    rig_open(rig,
             &(struct rig_options){
                 .harness = {.layer = LAYER_ON_UNAWARE, .validation = VALIDATION_BELOW, .config = config}});
}

static void a_small_heap_has_room(void **state)
{
    (void)state;
    struct rig rig;
    open_with_limit(&rig, NULL);
    uint32_t window = memory_type_find(&rig.harness, UINT32_MAX, MEMORY_DEVICE | MEMORY_HOST);
    require(rig.harness.memory.memoryHeaps[rig.harness.memory.memoryTypes[window].heapIndex].size ==
            256 * MIB);
    VkResult result;
    free(large_after_holes(&rig, window, USE_BOUND, &result));
    assert_vk(result);
}

static void a_small_limit_has_room(void **state)
{
    (void)state;
    struct rig rig;
    open_with_limit(&rig, "{\"heap_limits\": {\"device_local\": \"64MiB\"}}");
    VkResult result;
    free(large_after_holes(&rig, 0, USE_BOUND, &result));
    assert_vk(result);
}

static void memory_that_was_never_used_makes_way(void **state)
{
    (void)state;
    struct rig rig;
    open_with_limit(&rig, "{\"heap_limits\": {\"device_local\": \"1GiB\"}}");
    VkResult result;
    free(large_after_holes(&rig, 0, USE_NONE, &result));
    assert_vk(result);
}

static void a_refusal_names_fragmentation(void **state)
{
    (void)state;
    struct rig rig;
    open_with_limit(&rig, "{\"heap_limits\": {\"device_local\": \"1GiB\"}}");
    VkResult result;
    char *log = large_after_holes(&rig, 0, USE_BOUND, &result);
    if (result != VK_SUCCESS) {
        assert_result(result, VK_ERROR_OUT_OF_DEVICE_MEMORY);
        assert_contains(log, "ragment");
    }
    free(log);
}

static void the_last_part_of_a_large_heap_has_room(void **state)
{
    (void)state;
    struct rig rig;
    open_with_limit(&rig, "{\"heap_limits\": {\"device_local\": \"1GiB\"}}");
    static struct bound_buffer pieces[1000];
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        pieces[i].memory = memory_allocate(&rig.harness, MIB, 0);
        pieces[i].buffer = rig_buffer_bind(&rig, pieces[i].memory, 0, MIB);
    }
    assert_true(rig_is_pooled(&rig, pieces[500].memory));
    for (size_t i = 0; i < COUNT_OF(pieces); i += 2)
        bound_buffer_destroy(&rig.harness, &pieces[i]);
    vkFreeMemory(rig.device, memory_allocate(&rig.harness, 96 * MIB, 0), NULL);
    for (size_t i = 1; i < COUNT_OF(pieces); i += 2)
        bound_buffer_destroy(&rig.harness, &pieces[i]);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_small_heap_has_room),
        cmocka_unit_test(a_small_limit_has_room),
        cmocka_unit_test(the_last_part_of_a_large_heap_has_room),
        cmocka_unit_test(memory_that_was_never_used_makes_way),
        cmocka_unit_test(a_refusal_names_fragmentation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
