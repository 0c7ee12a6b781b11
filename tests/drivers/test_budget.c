// heapUsage follows what the program holds. Engines evict until it falls, and wait for room before they load.
#include "tests/gpu/rig.h"
#include "tests/support/random.h"

#define TEXTURES_MAX 2048

static void budget_open(struct rig *rig, const char *config)
{
    rig_open(rig, &(struct rig_options){.harness = {
                                            .layer = LAYER_ON_UNAWARE,
                                            .validation = VALIDATION_BELOW,
                                            .config = config,
                                            .device_extensions = NAMES(VK_EXT_MEMORY_BUDGET_EXTENSION_NAME),
                                        }});
}

static VkDeviceSize usage_of_type(const struct rig *rig, uint32_t type)
{
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &budget};
    vkGetPhysicalDeviceMemoryProperties2(rig->harness.physical_device, &properties);
    return budget.heapUsage[rig->harness.memory.memoryTypes[type].heapIndex];
}

static void assert_about(VkDeviceSize actual, VkDeviceSize expected)
{
    assert_in_range(actual, expected - expected / 8, expected + expected / 8 + MIB);
}

// Scattered frees empty no block.
static void evict(const char *config, uint32_t count, VkDeviceSize size, VkMemoryPropertyFlags flags)
{
    struct rig rig;
    budget_open(&rig, config);
    uint32_t type = memory_type_find(&rig.harness, UINT32_MAX, flags);
    VkDeviceSize idle = usage_of_type(&rig, type);
    VkDeviceMemory textures[TEXTURES_MAX];
    for (uint32_t i = 0; i < count; i++)
        textures[i] = memory_allocate(&rig.harness, size, type);
    VkDeviceSize full = usage_of_type(&rig, type), fallen[10];

    struct random random = {1};
    uint32_t live = count, tenth = count / COUNT_OF(fallen);
    for (size_t step = 0; step < COUNT_OF(fallen); step++) {
        for (uint32_t i = 0; i < tenth; i++) {
            uint32_t victim = random_below(&random, live);
            vkFreeMemory(rig.device, textures[victim], NULL);
            textures[victim] = textures[--live];
        }
        fallen[step] = full - usage_of_type(&rig, type);
    }
    require(live == 0);
    rig_close(&rig);
    assert_about(full - idle, count * size);
    for (size_t step = 0; step < COUNT_OF(fallen); step++)
        assert_about(fallen[step], (step + 1) * tenth * size);
}

static void usage_falls_by_about_what_is_freed(void **state)
{
    evict(*state, 2000, 512 * KIB, MEMORY_DEVICE);
    evict(*state, 2000, 64 * KIB, MEMORY_HOST);
    evict(*state, 100, 3 * MIB, MEMORY_DEVICE);
}

static void usage_is_back_where_it_began_once_a_level_is_unloaded(void **state)
{
    struct rig rig;
    budget_open(&rig, *state);
    VkDeviceSize idle = usage_of_type(&rig, 0), loaded[3], unloaded[3];
    VkDeviceMemory memories[32];
    for (size_t level = 0; level < COUNT_OF(loaded); level++) {
        for (size_t i = 0; i < COUNT_OF(memories); i++)
            memories[i] = memory_allocate(&rig.harness, 32 * MIB, 0);
        loaded[level] = usage_of_type(&rig, 0);
        for (size_t i = 0; i < COUNT_OF(memories); i++)
            vkFreeMemory(rig.device, memories[i], NULL);
        unloaded[level] = usage_of_type(&rig, 0);
    }
    rig_close(&rig);
    for (size_t level = 0; level < COUNT_OF(loaded); level++) {
        assert_about(loaded[level] - idle, GIB);
        assert_in_range(unloaded[level], 0, idle + 8 * MIB);
    }
}

#define WITH_A_LIMIT(test)                                                                                   \
    {                                                                                                        \
#test " with a limit", test, NULL, NULL, "{\"heap_limits\": {\"device_local\": \"1100MiB\"}}"        \
    }

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(usage_falls_by_about_what_is_freed),
        WITH_A_LIMIT(usage_falls_by_about_what_is_freed),
        cmocka_unit_test(usage_is_back_where_it_began_once_a_level_is_unloaded),
        WITH_A_LIMIT(usage_is_back_where_it_began_once_a_level_is_unloaded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
