// Which file is found, and which source wins.
#include <errno.h>

#include "layer/base/config/layer_settings.h"
#include "tests/config/machine.h"
#include "tests/support/check.h"

#define LAYER "VK_LAYER_VMA_suballocator"

static const struct config_request game = {.executable = "/opt/game/run", .application = "My Game"};

static void assert_finds(const char *path)
{
    machine_set_file(path, "{}");
    assert_vk(machine_load(&game));
    assert_string_equal(details.file, path);
}

static void each_place_beats_the_one_before(void **state)
{
    (void)state;
    assert_finds(MACHINE_CONFIG);
    machine_set_variable("XDG_CONFIG_HOME", "relative");
    assert_finds("/home/user/.config/vma-layer/config.json");
    machine_set_variable("XDG_CONFIG_HOME", "/xdg");
    assert_finds("/xdg/vma-layer/config.json");
    assert_finds("/opt/game/vma_layer.json");
    machine_set_variable("VMA_LAYER_CONFIG", "named.json");
    assert_finds("named.json");
}

static void only_a_named_file_must_exist(void **state)
{
    (void)state;
    machine_set_error("/opt/game/vma_layer.json", EACCES);
    assert_finds(MACHINE_CONFIG);
    assert_contains(details.messages.warnings[0], "/opt/game/vma_layer.json: skipped: Permission denied");

    machine_set_error("/opt/game/vma_layer.json", EIO);
    assert_result(machine_load(&game), VK_ERROR_INITIALIZATION_FAILED);

    machine_set_variable("VMA_LAYER_CONFIG", "gone.json");
    assert_result(machine_load(&game), VK_ERROR_INITIALIZATION_FAILED);
    assert_string_equal(details.messages.error,
                        "gone.json: cannot be read: No such file or directory (named by VMA_LAYER_CONFIG)");
    assert_vk(machine_load(&(struct config_request){.file = MACHINE_CONFIG}));
}

static void matching_sections_apply_in_order(void **state)
{
    (void)state;
    machine_set_file(
        MACHINE_CONFIG,
        "{\"programs\": ["
        "{\"match\": {\"executable\": \"run\"}, \"frames_in_use\": 4, \"monitor\": true, \"pools\": []},"
        "{\"match\": {\"application\": \"My Game\"}, \"frames_in_use\": 5},"
        "{\"match\": {\"executable\": \"/opt/game/run\"}, \"heap_limits\": {\"host\": \"1G\"}},"
        "{\"match\": {\"executable\": \"run\", \"application\": \"Other\"}, \"zero_memory\": true},"
        "{\"match\": {\"executable\": \"ru\"}, \"zero_memory\": true}],"
        "\"frames_in_use\": 3, \"heap_limits\": {\"0\": \"1G\"}, \"pools\": [{}]}");
    assert_vk(machine_load(&game));
    assert_true(loaded.frames_in_use == 5 && loaded.monitor && !loaded.zero_memory && loaded.pool_count == 0);
    assert_string_equal(loaded_value("heap_limits"), "host=1GiB");
    assert_string_equal(loaded_origin("frames_in_use"), MACHINE_CONFIG ": programs[1]");
    assert_string_equal(loaded_origin("zero_memory"), "default");

    assert_vk(machine_load(NULL));
    assert_true(loaded.frames_in_use == 3 && !loaded.monitor && loaded.pool_count == 1);
}

static VkResult load_with_settings(const VkLayerSettingEXT *settings, uint32_t count)
{
    const VkLayerSettingsCreateInfoEXT info = {VK_STRUCTURE_TYPE_LAYER_SETTINGS_CREATE_INFO_EXT, NULL, count,
                                               settings};
    const VkValidationFeaturesEXT other = {.sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
                                           .pNext = &info};
    return machine_load(&(struct config_request){.chain = &other});
}

static void each_source_beats_the_one_before(void **state)
{
    (void)state;
    assert_vk(machine_load_text("{\"frames_in_use\": 3}"));
    assert_string_equal(loaded_origin("frames_in_use"), MACHINE_CONFIG);

    const VkLayerSettingEXT setting = {LAYER, "frames_in_use", VK_LAYER_SETTING_TYPE_INT32_EXT, 1,
                                       &(int32_t){4}};
    assert_vk(load_with_settings(&setting, 1));
    assert_int_equal(loaded.frames_in_use, 4);
    assert_string_equal(loaded_origin("frames_in_use"), "VK_EXT_layer_settings");

    machine_set_file(MACHINE_SETTINGS, "vma_suballocator.frames_in_use = 5");
    assert_vk(load_with_settings(&setting, 1));
    assert_int_equal(loaded.frames_in_use, 5);
    assert_string_equal(loaded_origin("frames_in_use"), MACHINE_SETTINGS);

    machine_set_variable("VMA_LAYER_FRAMES_IN_USE", "6");
    assert_vk(load_with_settings(&setting, 1));
    assert_int_equal(loaded.frames_in_use, 6);
    assert_string_equal(loaded_origin("frames_in_use"), "VMA_LAYER_FRAMES_IN_USE");
}

static void heap_limits_fit_in_a_variable(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"2GiB", "device_local=2GiB"},
        {"50%", "device_local=50%"},
        {"NONE", "none"},
        {" host = 1 gb, 1=0.5%,", "1=0.5%,host=1GiB"},
    };
    machine_set_file(MACHINE_CONFIG, "{\"heap_limits\": {\"0\": \"1G\"}}");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        machine_set_variable("VMA_LAYER_HEAP_LIMITS", cases[i][0]);
        assert_vk(machine_load(NULL));
        assert_string_equal(loaded_value("heap_limits"), cases[i][1]);
    }
    machine_set_variable("VMA_LAYER_HEAP_LIMITS", "host=-1");
    assert_result(machine_load(NULL), VK_ERROR_INITIALIZATION_FAILED);
    assert_string_equal(details.messages.error, "VMA_LAYER_HEAP_LIMITS: host: \"-1\" is negative");
}

static void layer_settings_take_every_type(void **state)
{
    (void)state;
    const VkLayerSettingEXT settings[] = {
        {"VK_LAYER_other", "monitor", VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1, &(VkBool32){VK_TRUE}},
        {LAYER, "zero_memory", VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1, &(VkBool32){VK_TRUE}},
        {LAYER, "zero_memory", VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1, &(VkBool32){VK_FALSE}},
        {LAYER, "block_size", VK_LAYER_SETTING_TYPE_UINT64_EXT, 1, &(uint64_t){8 * GIB}},
        {LAYER, "guard_margin", VK_LAYER_SETTING_TYPE_FLOAT64_EXT, 1, &(double){32}},
        {LAYER, "frames_in_use", VK_LAYER_SETTING_TYPE_FLOAT32_EXT, 1, &(float){7}},
        {LAYER, "report_leaks", VK_LAYER_SETTING_TYPE_UINT32_EXT, 1, &(uint32_t){1}},
        {LAYER, "heap_limits", VK_LAYER_SETTING_TYPE_STRING_EXT, 2, (const char *[]){"0=1G", "host=5%"}},
        {LAYER, "monitr", VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1, &(VkBool32){VK_TRUE}},
    };
    assert_vk(load_with_settings(settings, COUNT_OF(settings)));
    assert_true(!loaded.monitor && loaded.zero_memory && loaded.report_leaks);
    assert_true(loaded.block_size == 8 * GIB && loaded.guard_margin == 32 && loaded.frames_in_use == 7);
    assert_string_equal(loaded_value("heap_limits"), "0=1GiB,host=5%");
    assert_contains(details.messages.warnings[0], "VK_EXT_layer_settings: unknown key \"monitr\"");

    const VkLayerSettingEXT bad[] = {
        {LAYER, "block_size", VK_LAYER_SETTING_TYPE_INT64_EXT, 1, &(int64_t){-4096}},
        {LAYER, "block_size", VK_LAYER_SETTING_TYPE_FLOAT64_EXT, 1, &(double){1e30}},
        {LAYER, "frames_in_use", VK_LAYER_SETTING_TYPE_UINT32_EXT, 2, (uint32_t[]){1, 2}},
        {LAYER, "frames_in_use", VK_LAYER_SETTING_TYPE_UINT32_EXT, 1, NULL},
        {LAYER, "frames_in_use", (VkLayerSettingTypeEXT)99, 1, "?"},
        {LAYER, "stats_file", VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1, &(VkBool32){VK_FALSE}},
        {LAYER, "stats_file", VK_LAYER_SETTING_TYPE_STRING_EXT, 1, (const char *[]){NULL}},
        {LAYER, "pools", VK_LAYER_SETTING_TYPE_STRING_EXT, 1, (const char *[]){"[]"}},
    };
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_result(load_with_settings(&bad[i], 1), VK_ERROR_INITIALIZATION_FAILED);
        assert_contains(details.messages.error, bad[i].pSettingName);
    }
}

static void configurator_defaults_leave_the_file_alone(void **state)
{
    (void)state;
    machine_set_file(MACHINE_CONFIG, "{\"block_size\": \"4MiB\", \"heap_limits\": \"1G\"}");
    machine_set_file("vk_layer_settings.txt", "# vma_suballocator.zero_memory = true\r\n"
                                              "khronos_validation.monitor = what\r\n\r\n"
                                              "vma_suballocator.block_size = 256MiB\r\n"
                                              "vma_suballocator.heap_limits = \r\n"
                                              "vma_suballocator.stats_file = a=b.json # why\r\n");
    assert_vk(machine_load(NULL));
    assert_true(loaded.block_size == 4 * MIB && loaded.heap_limits.device_local.bytes == GIB);
    assert_false(loaded.zero_memory);
    assert_string_equal(loaded.stats_file, "a=b.json");

    machine_set_variable("VK_LAYER_SETTINGS_PATH", "/a");
    machine_set_file("/a", "vma_suballocator.monitor");
    assert_result(machine_load(NULL), VK_ERROR_INITIALIZATION_FAILED);
    assert_string_equal(details.messages.error, "/a: monitor: has no = and value");
    machine_set_file("/a/vk_layer_settings.txt", "vma_suballocator.monitor=1\nvma_suballocator.monitor=0");
    assert_result(machine_load(NULL), VK_ERROR_INITIALIZATION_FAILED);
    assert_string_equal(details.messages.error, "/a/vk_layer_settings.txt: monitor: is given twice");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(each_place_beats_the_one_before, machine_reset),
        cmocka_unit_test_setup(only_a_named_file_must_exist, machine_reset),
        cmocka_unit_test_setup(matching_sections_apply_in_order, machine_reset),
        cmocka_unit_test_setup(each_source_beats_the_one_before, machine_reset),
        cmocka_unit_test_setup(heap_limits_fit_in_a_variable, machine_reset),
        cmocka_unit_test_setup(layer_settings_take_every_type, machine_reset),
        cmocka_unit_test_setup(configurator_defaults_leave_the_file_alone, machine_reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
