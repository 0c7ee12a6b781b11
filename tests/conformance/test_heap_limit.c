// A heap limit: what the program is told, how much of it can be used, and what happens past it.
#include <stdlib.h>
#include <string.h>

#include "tests/support/resources.h"

#define LIMIT_MIB 256
#define LIMIT (LIMIT_MIB * MIB)

static const char config[] = "{\"heap_limits\": {\"0\": \"256MiB\"}}";

static uint32_t type_in_first_heap(const struct harness *harness)
{
    uint32_t type = 0;
    while (harness->memory.memoryTypes[type].heapIndex != 0)
        type++;
    return type;
}

static void nearly_all_of_it_can_be_used_in_pieces_and_then_at_once(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness, &(struct harness_options){.config = config});
    uint32_t type = type_in_first_heap(&harness);
    VkDeviceMemory pieces[LIMIT_MIB + 1];
    uint32_t count = 0;
    VkResult result;
    stderr_capture_begin();
    while ((result = memory_try_allocate(&harness, MIB, type, NULL, &pieces[count])) == VK_SUCCESS)
        require(++count <= LIMIT_MIB);
    char *first_message = stderr_capture_end();
    assert_result(result, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_in_range(count, 250, LIMIT_MIB);
    assert_contains(first_message, "heap 0");
    assert_contains(first_message, "256");
    free(first_message);

    VkDeviceMemory whole;
    stderr_capture_begin();
    assert_result(memory_try_allocate(&harness, MIB, type, NULL, &whole), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    char *second_message = stderr_capture_end();
    assert_string_equal(second_message, "");
    free(second_message);

    for (uint32_t i = 0; i < count; i++)
        vkFreeMemory(harness.device, pieces[i], NULL);
    whole = memory_allocate(&harness, count * MIB, type);
    assert_in_range(harness_totals(&harness).peakBlockBytes, count * MIB, LIMIT);
    vkFreeMemory(harness.device, whole, NULL);
    harness_close(&harness);
}

static void it_is_the_size_of_that_heap_alone(void **state)
{
    (void)state;
    struct harness plain, limited;
    harness_open(&plain, &(struct harness_options){.layer = LAYER_OFF});
    harness_open(&limited, &(struct harness_options){.config = config});
    VkPhysicalDeviceMemoryProperties2 newer = {.sType =
                                                   VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2};
    vkGetPhysicalDeviceMemoryProperties2(limited.physical_device, &newer);
    assert_int_equal(limited.memory.memoryHeapCount, plain.memory.memoryHeapCount);
    for (uint32_t heap = 0; heap < plain.memory.memoryHeapCount; heap++) {
        VkDeviceSize expected = heap == 0 ? LIMIT : plain.memory.memoryHeaps[heap].size;
        assert_int_equal(limited.memory.memoryHeaps[heap].size, expected);
        assert_int_equal(newer.memoryProperties.memoryHeaps[heap].size, expected);
    }
    harness_close(&limited);
    harness_close(&plain);
}

static void it_bounds_the_budget(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness, &(struct harness_options){
                               .config = config,
                               .device_extensions = NAMES(VK_EXT_MEMORY_BUDGET_EXTENSION_NAME),
                           });
    VkDeviceMemory memory = memory_allocate(&harness, 100 * MIB, type_in_first_heap(&harness));
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT,
    };
    VkPhysicalDeviceMemoryProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2,
        .pNext = &budget,
    };
    vkGetPhysicalDeviceMemoryProperties2(harness.physical_device, &properties);
    assert_in_range(budget.heapBudget[0], 200 * MIB, LIMIT);
    assert_in_range(budget.heapUsage[0], 100 * MIB, 110 * MIB);
    vkFreeMemory(harness.device, memory, NULL);
    harness_close(&harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nearly_all_of_it_can_be_used_in_pieces_and_then_at_once),
        cmocka_unit_test(it_is_the_size_of_that_heap_alone),
        cmocka_unit_test(it_bounds_the_budget),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
