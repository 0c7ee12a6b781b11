// The limit `vram`, the mode `report`, and the maximum sizes under a limit.
#include <stdio.h>

#include "tests/gpu/rig.h"

// The discrete profile's heaps, and a type in each.
enum {
    VIDEO_HEAP,
    HOST_HEAP,
    WINDOW_HEAP
};
enum {
    VIDEO = 0,
    HOST = 1,
    WINDOW = 3
};

static struct rig rig;
static VkDeviceMemory pieces[512];
static uint32_t piece_count;

static void open_with(const char *limits, const char *mode)
{
    char config[256];
    snprintf(config, sizeof config,
             "{\"log_level\": \"off\", \"heap_limits\": \"%s\", \"limit_mode\": \"%s\"}", limits, mode);
    rig_open(&rig, &(struct rig_options){
                       .profile = "discrete",
                       .harness = {.config = config,
                                   .device_extensions = NAMES(VK_EXT_MEMORY_BUDGET_EXTENSION_NAME)}});
}

static void give_back(void)
{
    while (piece_count > 0)
        vkFreeMemory(rig.device, pieces[--piece_count], NULL);
}

static int close_rig(void **state)
{
    (void)state;
    give_back();
    rig_close(&rig);
    return 0;
}

// Returns how many of `wanted` MiB it got.
static uint32_t take(uint32_t type, uint32_t wanted)
{
    uint32_t before = piece_count;
    while (wanted-- > 0 &&
           memory_try_allocate(&rig.harness, MIB, type, NULL, &pieces[piece_count]) == VK_SUCCESS)
        piece_count++;
    return piece_count - before;
}

static VkDeviceSize size_of(uint32_t heap)
{
    return rig.harness.memory.memoryHeaps[heap].size;
}

static VkPhysicalDeviceMemoryBudgetPropertiesEXT budget(void)
{
    VkPhysicalDeviceMemoryBudgetPropertiesEXT told = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &told};
    vkGetPhysicalDeviceMemoryProperties2(rig.harness.physical_device, &properties);
    return told;
}

static void vram_is_what_the_device_local_heaps_add_up_to(void **state)
{
    static const struct {
        const char *limits;
        VkDeviceSize video, window;
    } cases[] = {
        {"vram=64MiB", 56, 8},          {"vram=2GiB", 1792, 256},
        {"vram=50%", 1008, 144},        {"vram=1TiB", 2048, 256},
        {"vram=64MiB,2=2MiB", 62, 2},   {"vram=1GiB,device_local=100MiB", 100, 100},
        {"device_local=64MiB", 64, 64},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        open_with(cases[i].limits, "enforce");
        assert_int_equal(size_of(VIDEO_HEAP), cases[i].video * MIB);
        assert_int_equal(size_of(WINDOW_HEAP), cases[i].window * MIB);
        assert_int_equal(size_of(HOST_HEAP), 2048 * MIB);
        assert_int_equal(budget().heapBudget[VIDEO_HEAP], cases[i].video * MIB);
        close_rig(state);
    }
}

static void vram_is_shared_between_those_heaps(void **state)
{
    (void)state;
    open_with("vram=64MiB", "enforce");
    assert_int_equal(take(WINDOW, 24), 24);
    assert_int_equal(budget().heapBudget[VIDEO_HEAP], 40 * MIB);
    assert_in_range(take(VIDEO, 64), 38, 40);
    take(WINDOW, 64);
    assert_int_equal(piece_count, 64);
    assert_int_equal(rig_counters(&rig).peak_held_bytes, 64 * MIB);
    assert_int_equal(take(HOST, 100), 100);
    give_back();
    assert_int_equal(take(VIDEO, 100), 64);
    assert_int_equal(budget().heapBudget[WINDOW_HEAP], 1);
}

static void a_heaps_own_limit_holds_beside_vram(void **state)
{
    (void)state;
    open_with("vram=64MiB,2=4MiB", "enforce");
    assert_int_equal(take(WINDOW, 64), 4);
    assert_int_equal(take(VIDEO, 64), 60);
}

static void a_reported_limit_shows_and_fails_nothing(void **state)
{
    const char *const limits[] = {"0=56MiB", "vram=64MiB"};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        open_with(limits[i], "report");
        assert_int_equal(size_of(VIDEO_HEAP), 56 * MIB);
        assert_int_equal(take(VIDEO, 200), 200);
        pieces[piece_count++] = memory_allocate(&rig.harness, 200 * MIB, VIDEO);
        assert_int_equal(budget().heapBudget[VIDEO_HEAP], 56 * MIB);
        assert_int_equal(budget().heapUsage[VIDEO_HEAP], 400 * MIB);
        VkHeapBudgetsVMA own = {.sType = VK_STRUCTURE_TYPE_HEAP_BUDGETS_VMA};
        assert_vk(DEVICE_PROC(&rig.harness, vkGetHeapBudgetsVMA)(rig.device, &own));
        assert_int_equal(own.memoryHeaps[VIDEO_HEAP].budget, 56 * MIB);
        close_rig(state);
    }
}

#define MAXIMUM_COUNT 4

static void read_maximums(const char *limits, VkDeviceSize sizes[MAXIMUM_COUNT])
{
    open_with(limits, "enforce");
    VkPhysicalDeviceMaintenance3Properties a = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES};
    VkPhysicalDeviceMaintenance4Properties b = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_4_PROPERTIES, .pNext = &a};
    VkPhysicalDeviceVulkan11Properties c = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES,
                                            .pNext = &b};
    VkPhysicalDeviceVulkan13Properties d = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_PROPERTIES,
                                            .pNext = &c};
    VkPhysicalDeviceProperties2 all = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &d};
    vkGetPhysicalDeviceProperties2(rig.harness.physical_device, &all);
    sizes[0] = a.maxMemoryAllocationSize;
    sizes[1] = b.maxBufferSize;
    sizes[2] = c.maxMemoryAllocationSize;
    sizes[3] = d.maxBufferSize;
    close_rig(NULL);
}

static void maximum_sizes_are_cut_as_far_as_is_allowed(void **state)
{
    (void)state;
    static const struct {
        const char *limits;
        VkDeviceSize mib; // 0 for the driver's own
    } cases[] = {{"1500MiB", 1500}, {"vram=2GiB", 1792}, {"0=64MiB", 1024}, {"host=64MiB", 0}, {"2=8MiB", 0}};
    VkDeviceSize drivers[MAXIMUM_COUNT], sizes[MAXIMUM_COUNT];
    read_maximums("none", drivers);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        read_maximums(cases[i].limits, sizes);
        for (size_t j = 0; j < MAXIMUM_COUNT; j++) {
            assert_true(drivers[j] > 1792 * MIB);
            assert_int_equal(sizes[j], cases[i].mib ? cases[i].mib * MIB : drivers[j]);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vram_is_what_the_device_local_heaps_add_up_to),
        cmocka_unit_test_teardown(vram_is_shared_between_those_heaps, close_rig),
        cmocka_unit_test_teardown(a_heaps_own_limit_holds_beside_vram, close_rig),
        cmocka_unit_test(a_reported_limit_shows_and_fails_nothing),
        cmocka_unit_test(maximum_sizes_are_cut_as_far_as_is_allowed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
