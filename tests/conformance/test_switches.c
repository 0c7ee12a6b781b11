// Turning the layer on and off from outside the program.
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/resources.h"

#define VALIDATION "VK_LAYER_KHRONOS_validation"
#define RIGHT_ORDER HARNESS_LAYER ":" VALIDATION

enum request {
    BY_ENABLE = 1,
    BY_INSTANCE_LAYERS = 2,
    BY_PROGRAM = 4,
    BY_LOADER_FILTER = 8,
    BY_ALL = BY_ENABLE | BY_INSTANCE_LAYERS | BY_PROGRAM | BY_LOADER_FILTER,
    // Between the implicit layer and the one that the program names.
    WITH_VALIDATION = 16,
};

struct observation {
    bool library_loaded;
    unsigned log_lines; // each active copy writes its own
    bool intercepts;
    bool pooled;
    bool wrote_stats;
};

static unsigned occurrences(const char *text, const char *part)
{
    unsigned count = 0;
    for (const char *found = strstr(text, part); found; found = strstr(found + 1, part))
        count++;
    return count;
}

static bool library_is_loaded(void)
{
#ifdef _WIN32
    return dlopen(HARNESS_LIBRARY, RTLD_NOLOAD);
#else
    char *libraries = file_read_text("/proc/self/maps");
    bool loaded = strstr(libraries, HARNESS_LIBRARY);
    free(libraries);
    return loaded;
#endif
}

static struct observation observe(unsigned requests, const char *config)
{
    if (requests & BY_ENABLE)
        setenv("VMA_LAYER_ENABLE", "1", 1);
    if (requests & BY_INSTANCE_LAYERS)
        setenv("VK_INSTANCE_LAYERS", HARNESS_LAYER, 1);
    if (requests & BY_LOADER_FILTER)
        setenv("VK_LOADER_LAYERS_ENABLE", "VK_LAYER_VMA_suballoc*", 1);
    struct harness_options options = {
        .validation = requests & WITH_VALIDATION ? VALIDATION_ABOVE : VALIDATION_OFF,
        .layer = requests & BY_PROGRAM ? LAYER_ON_UNAWARE : LAYER_BY_SWITCHES,
        .config = config,
        .stats_file = true,
    };
    struct harness harness;
    stderr_capture_begin();
    assert_vk(harness_create_instance(&harness, &options));
    assert_vk(harness_create_device(&harness));
    char *log = stderr_capture_end();
    unsetenv("VMA_LAYER_ENABLE");
    unsetenv("VK_INSTANCE_LAYERS");
    unsetenv("VK_LOADER_LAYERS_ENABLE");

    struct observation seen = {
        .library_loaded = library_is_loaded(),
        .log_lines = occurrences(log, "vma-layer: info"),
    };
    free(log);

    struct bound_buffer first = bound_buffer_create(&harness, 4 * KIB, MEMORY_HOST);
    struct bound_buffer second = bound_buffer_create(&harness, 4 * KIB, MEMORY_HOST);
    seen.pooled =
        vkGetDeviceProcAddr(harness.device, "vkGetStatisticsVMA") && harness_totals(&harness).blockCount == 1;
    Dl_info owner;
    require(dladdr((void *)(uintptr_t)harness_device_proc(&harness, "vkAllocateMemory"), &owner));
    seen.intercepts = strstr(owner.dli_fname, HARNESS_LIBRARY);
    bound_buffer_destroy(&harness, &first);
    bound_buffer_destroy(&harness, &second);
    image_round_trip(&harness, 16, 16);
    harness_close(&harness);
    seen.wrote_stats = access(harness.stats_path, F_OK) == 0;
    return seen;
}

// It runs first, before anything else can have loaded the library.
static void installed_but_not_asked_for_it_is_never_loaded(void **state)
{
    (void)state;
    assert_false(observe(0, NULL).library_loaded);
    setenv("VMA_LAYER_ENABLE", "0", 1);
    assert_false(observe(0, NULL).library_loaded);
}

static void every_combination_of_requests_adds_it_once(void **state)
{
    (void)state;
    unsigned lines_of_one = observe(BY_PROGRAM, NULL).log_lines;
    assert_true(lines_of_one > 0);
    for (unsigned requests = 1; requests <= BY_ALL; requests++) {
        struct observation seen = observe(requests, NULL);
        assert_true(seen.library_loaded);
        assert_int_equal(seen.log_lines, lines_of_one);
        assert_true(seen.intercepts);
        assert_true(seen.pooled);
        assert_true(seen.wrote_stats);
    }
}

static void validation_between_two_requests_changes_nothing(void **state)
{
    (void)state;
    skip_on_windows("there is no validation layer for Windows to put there");
    unsigned lines_of_one = observe(BY_PROGRAM, NULL).log_lines;
    assert_int_equal(observe(BY_ENABLE | BY_PROGRAM | WITH_VALIDATION, NULL).log_lines, lines_of_one);
}

static void assert_device_refused(struct harness *harness, const char *explanation)
{
    stderr_capture_begin();
    assert_result(harness_create_device(harness), VK_ERROR_EXTENSION_NOT_PRESENT);
    char *log = stderr_capture_end();
    assert_contains(log, explanation);
    free(log);
    harness_close(harness);
}

static void disable_beats_both_switches_and_a_broken_config(void **state)
{
    (void)state;
    setenv("VMA_LAYER_DISABLE", "1", 1);
    for (unsigned requests = 1; requests <= (BY_ENABLE | BY_INSTANCE_LAYERS); requests++) {
        struct observation seen = observe(requests, "{ not JSON");
        assert_false(seen.intercepts);
        assert_false(seen.pooled);
        assert_false(seen.wrote_stats);
    }
    unsetenv("VMA_LAYER_DISABLE");
}

static void disable_refuses_the_extension(void **state)
{
    (void)state;
    struct harness harness;
    setenv("VMA_LAYER_DISABLE", "1", 1);
    assert_vk(harness_create_instance(&harness, NULL));
    unsetenv("VMA_LAYER_DISABLE");
    assert_false(harness_has_extension(&harness, HARNESS_EXTENSION));
    assert_device_refused(&harness, "VMA_LAYER_DISABLE");
}

static VkResult create_and_destroy_a_buffer(const struct harness *harness)
{
    VkCommandsVMA vma;
    assert_vk(vkLoadCommandsVMA(harness->device, vkGetDeviceProcAddr, &vma));
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = KIB,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
    VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA};
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkResult result = vma.vkCreateBufferVMA(harness->device, &info, &usage, NULL, &buffer, &memory);
    vkDestroyBuffer(harness->device, buffer, NULL);
    vkFreeMemory(harness->device, memory, NULL);
    return result;
}

static void open_with_layers(struct harness *harness, const char *layers, enum harness_validation validation)
{
    setenv("VK_INSTANCE_LAYERS", layers, 1);
    assert_vk(harness_create_instance(harness, &(struct harness_options){.validation = validation}));
    unsetenv("VK_INSTANCE_LAYERS");
}

static void validation_from_a_variable_is_refused_with_an_order_that_works(void **state)
{
    (void)state;
    skip_on_windows("there is no validation layer for Windows to put above ours");
    struct harness harness;
    open_with_layers(&harness, VALIDATION, VALIDATION_OFF);
    assert_device_refused(&harness, "VK_INSTANCE_LAYERS=" RIGHT_ORDER);
    open_with_layers(&harness, VALIDATION, VALIDATION_BELOW); // the variable outranks the program's order
    assert_device_refused(&harness, "VMA_LAYER_ENABLE=1");

    // The validation library stays loaded throughout, which must not be taken for its being in the chain.
    const char *const working[][2] = {{RIGHT_ORDER, "0"}, {VALIDATION, "1"}, {"", "0"}};
    for (size_t i = 0; i < COUNT_OF(working); i++) {
        setenv("VMA_LAYER_ENABLE", working[i][1], 1);
        open_with_layers(&harness, working[i][0], VALIDATION_OFF);
        unsetenv("VMA_LAYER_ENABLE");
        assert_vk(harness_create_device(&harness));
        assert_vk(create_and_destroy_a_buffer(&harness));
        harness_close(&harness);
    }
}

static void a_program_that_names_validation_first_gets_no_handles_that_would_crash_it(void **state)
{
    (void)state;
    skip_on_windows("there is no validation layer for Windows to put above ours");
    struct harness harness;
    open_with_layers(&harness, "", VALIDATION_ABOVE);
    stderr_capture_begin();
    assert_vk(harness_create_device(&harness));
    assert_result(create_and_destroy_a_buffer(&harness), VK_ERROR_INVALID_USAGE_VMA);
    char *log = stderr_capture_end();
    assert_contains(log, HARNESS_LAYER ", then " VALIDATION);
    free(log);
    assert_int_equal(harness_totals(&harness).allocationCount, 0);
    harness_close(&harness);
}

// Khronos's conformance suite fails on any name that is listed twice.
static void no_layer_is_listed_twice(void **state)
{
    (void)state;
    for (int enabled = 0; enabled < 2; enabled++) {
        setenv("VMA_LAYER_ENABLE", enabled ? "1" : "0", 1);
        VkLayerProperties layers[64];
        uint32_t count = COUNT_OF(layers), ours = 0;
        assert_vk(vkEnumerateInstanceLayerProperties(&count, layers));
        for (uint32_t i = 0; i < count; i++) {
            ours += strcmp(layers[i].layerName, HARNESS_LAYER) == 0;
            for (uint32_t j = 0; j < i; j++)
                assert_string_not_equal(layers[i].layerName, layers[j].layerName);
        }
        assert_int_equal(ours, 1);
    }
    unsetenv("VMA_LAYER_ENABLE");
}

// As the Vulkan SDK's set-up script may set it. It hides every explicit layer that is installed.
static void enable_works_under_a_layer_path(void **state)
{
    (void)state;
    setenv("VK_LAYER_PATH", "/nonexistent", 1);
    bool pooled = observe(BY_ENABLE, NULL).pooled;
    unsetenv("VK_LAYER_PATH");
    assert_true(pooled);
}

// As vulkaninfo does.
static void instance_create_with_every_extension(void)
{
    VkExtensionProperties listed[64];
    const char *names[COUNT_OF(listed)] = {0};
    uint32_t count = COUNT_OF(listed);
    assert_vk(vkEnumerateInstanceExtensionProperties(NULL, &count, listed));
    for (uint32_t i = 0; i < count; i++)
        names[i] = listed[i].extensionName;
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .enabledExtensionCount = count,
                                 .ppEnabledExtensionNames = names};
    VkInstance instance;
    assert_vk(vkCreateInstance(&info, NULL, &instance));
    vkDestroyInstance(instance, NULL);
}

static void every_instance_extension_that_is_listed_can_be_enabled(void **state)
{
    (void)state;
    skip_on_windows("without a display, Wine cannot enable all that it lists");
    instance_create_with_every_extension();
    setenv("VMA_LAYER_ENABLE", "1", 1);
    instance_create_with_every_extension();
    unsetenv("VMA_LAYER_ENABLE");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(installed_but_not_asked_for_it_is_never_loaded),
        cmocka_unit_test(every_combination_of_requests_adds_it_once),
        cmocka_unit_test(validation_between_two_requests_changes_nothing),
        cmocka_unit_test(disable_beats_both_switches_and_a_broken_config),
        cmocka_unit_test(disable_refuses_the_extension),
        cmocka_unit_test(validation_from_a_variable_is_refused_with_an_order_that_works),
        cmocka_unit_test(a_program_that_names_validation_first_gets_no_handles_that_would_crash_it),
        cmocka_unit_test(no_layer_is_listed_twice),
        cmocka_unit_test(enable_works_under_a_layer_path),
        cmocka_unit_test(every_instance_extension_that_is_listed_can_be_enabled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
