// Which file is found, and which source wins.
#include <errno.h>
#include <stdio.h>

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
#ifndef _WIN32
    machine_set_variable("XDG_CONFIG_HOME", "relative");
    assert_finds("/home/user/.config/vma-layer/config.json");
    machine_set_variable("XDG_CONFIG_HOME", "/xdg");
    assert_finds("/xdg/vma-layer/config.json");
#endif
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

static void a_section_for_a_gpu_waits_for_that_gpu(void **state)
{
    (void)state;
    machine_set_file(MACHINE_CONFIG,
                     "{\"programs\": ["
                     "{\"match\": {\"gpu\": \"*RADV*\"}, \"frames_in_use\": 4, \"monitor\": true},"
                     "{\"match\": {\"gpu\": \"*RADV*\", \"gpu_index\": 1}, \"frames_in_use\": 5},"
                     "{\"match\": {\"gpu_index\": 0, \"application\": \"Other\"}, \"frames_in_use\": 6}]}");
    assert_vk(machine_load(NULL));
    assert_true(loaded.depends_on_gpu && loaded.frames_in_use == 2 && !loaded.monitor);
    static const struct {
        struct config_gpu gpu;
        uint32_t frames;
    } cases[] = {{{"AMD (RADV NAVI21)", 0}, 4}, {{"AMD (RADV NAVI21)", 1}, 5}, {{"llvmpipe", 1}, 2}};
    machine_set_variable("VMA_LAYER_MONITOR", "0");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_vk(machine_load(&(struct config_request){.gpu = &cases[i].gpu}));
        assert_int_equal(loaded.frames_in_use, cases[i].frames);
        assert_false(loaded.monitor);
    }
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
        {"\"2G\"", "device_local=2GiB"},
        {"0=1G:host=5%;1=1M", "0=1GiB,1=1MiB,host=5%"},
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
}

static void the_last_line_for_a_key_wins(void **state)
{
    (void)state;
    machine_set_file(MACHINE_SETTINGS,
                     "vma_suballocator.monitor = true\nvma_suballocator.block_size = lots\n"
                     "vma_suballocator.monitor = false\nvma_suballocator.block_size = \"8M\"");
    assert_vk(machine_load(NULL));
    assert_true(!loaded.monitor && loaded.block_size == 8 * MIB);
}

static void derived_variables_go_in_the_order_of_khronos(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"VK_FRAMES_IN_USE", "4"},
                                           {"VK_SUBALLOCATOR_FRAMES_IN_USE", "5"},
                                           {"VK_VMA_SUBALLOCATOR_FRAMES_IN_USE", "6"},
                                           {"VMA_LAYER_FRAMES_IN_USE", "2"}};
    machine_set_file(MACHINE_SETTINGS, "vma_suballocator.frames_in_use = 3");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        machine_set_variable(cases[i][0], cases[i][1]);
        assert_vk(machine_load(NULL));
        assert_string_equal(loaded_value("frames_in_use"), cases[i][1]);
        assert_string_equal(loaded_origin("frames_in_use"), cases[i][0]);
        assert_int_equal(details.messages.warning_count, 0);
    }
}

static void a_default_or_wrong_derived_variable_leaves_the_file_alone(void **state)
{
    (void)state;
    machine_set_variable("VK_VMA_SUBALLOCATOR_BLOCK_SIZE", "256MiB");
    machine_set_variable("VK_HEAP_LIMITS", "0=1G,host=lots");
    assert_vk(machine_load_text("{\"block_size\": \"4MiB\", \"heap_limits\": \"2G\"}"));
    assert_int_equal(loaded.block_size, 4 * MIB);
    assert_string_equal(loaded_value("heap_limits"), "device_local=2GiB");
    assert_string_equal(loaded_origin("heap_limits"), MACHINE_CONFIG);
    assert_string_equal(details.messages.error, "");
    assert_string_equal(details.messages.warnings[0],
                        "VK_HEAP_LIMITS: host: \"lots\" is not a number, so it is ignored");
}

static void mistaken_variables_say_what_was_meant(void **state)
{
    static const char *const cases[][3] = {
        {"VMA_LAYER_HEAP_LIMIT", "2G", "did you mean VMA_LAYER_HEAP_LIMITS?"},
        {"vma_layer_monitor", "1", "did you mean VMA_LAYER_MONITOR?"},
        {"VMA_LAYER_ENABLED", "1", "did you mean VMA_LAYER_ENABLE?"},
        {"VK_VMA_SUBALLOCATOR_BLOCKSIZE", "1M", "did you mean VK_VMA_SUBALLOCATOR_BLOCK_SIZE?"},
        {"VMA_LAYER_POOLS", "[]", "only in the config file"},
        {"VMA_LAYER_ENABLE", "true", "accepts only VMA_LAYER_ENABLE=1"},
        {"VMA_LAYER_DISABLE", "0", "unset the variable"},
        {"VMA_LAYER_ENABLE", "0", NULL},
        {"VMA_LAYER_ENABLE", "1", NULL},
        {"VMA_LAYER_LAUNCHER_DIRECTORY", "/tmp/a", NULL},
        {"VK_LAYER_PATH", "/a", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        machine_reset(state);
        machine_set_variable(cases[i][0], cases[i][1]);
        assert_vk(machine_load(NULL));
        assert_int_equal(details.messages.warning_count, cases[i][2] != NULL);
        if (cases[i][2])
            assert_contains(details.messages.warnings[0], cases[i][2]);
    }
}

static void paths_may_start_at_the_home_folder(void **state)
{
    (void)state;
    machine_set_variable(PLATFORM_HOME_VARIABLE, "/home/100%e");
    machine_set_variable("VMA_LAYER_CONFIG", "~/c.json");
    machine_set_file(
        "/home/100%e/c.json",
        "{\"programs\": [{\"match\": {\"executable\": \"${HOME}/a\"}, \"stats_file\": \"~/%p\"}]}");
    assert_vk(machine_load(&(struct config_request){.executable = "/home/100%e/a"}));
    assert_string_equal(loaded.stats_file, "/home/100%%e/%p");
    assert_int_equal(details.messages.warning_count, 0);
}

static void programs_are_matched_by_pattern(void **state)
{
    (void)state;
    static const struct config_request wine = {.executable = "/usr/lib/wine/wine64",
                                               .command = "Z:\\games\\Caf\u00e9.exe"};
#ifdef _WIN32
    static const struct config_request windows = {.executable = "C:\\Games\\Caf\u00e9.EXE"};
#endif
    static const struct {
        const struct config_request *request;
        const char *key, *pattern;
        bool matches;
    } cases[] = {
        {&game, "executable", "r*", true},
        {&game, "executable", "*u*n**", true},
        {&game, "executable", "/opt/*", true},
        {&game, "executable", "*game*", false},
        {&game, "executable", "r?", false},
        {&game, "executable", "run?", false},
        {&game, "application", "My *e", true},
        {&game, "application", "*m", false},
        {&wine, "executable", "Caf?.exe", true},
        {&wine, "executable", "wine64", true},
        {&wine, "executable", "game*.exe", false},
        {&wine, "application", "*", false},
        {&game, "executable", "RUN", PLATFORM_IS_WINDOWS},
#ifdef _WIN32
        {&windows, "executable", "caf\u00c9.exe", true},
        {&windows, "executable", "Caf\u00e9", true},
        {&windows, "executable", "c:/games/*", true},
        {&windows, "executable", "C:\\\\GAMES\\\\*.exe", true},
        {&windows, "executable", "*games*", false},
        {&windows, "executable", "Cafe.exe", false},
#endif
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[256];
        snprintf(text, sizeof text, "{\"programs\": [{\"match\": {\"%s\": \"%s\"}, \"monitor\": true}]}",
                 cases[i].key, cases[i].pattern);
        machine_set_file(MACHINE_CONFIG, text);
        assert_vk(machine_load(cases[i].request));
        assert_int_equal(loaded.monitor, cases[i].matches);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(each_place_beats_the_one_before, machine_reset),
        cmocka_unit_test_setup(only_a_named_file_must_exist, machine_reset),
        cmocka_unit_test_setup(matching_sections_apply_in_order, machine_reset),
        cmocka_unit_test_setup(a_section_for_a_gpu_waits_for_that_gpu, machine_reset),
        cmocka_unit_test_setup(each_source_beats_the_one_before, machine_reset),
        cmocka_unit_test_setup(heap_limits_fit_in_a_variable, machine_reset),
        cmocka_unit_test_setup(layer_settings_take_every_type, machine_reset),
        cmocka_unit_test_setup(configurator_defaults_leave_the_file_alone, machine_reset),
        cmocka_unit_test_setup(the_last_line_for_a_key_wins, machine_reset),
        cmocka_unit_test_setup(derived_variables_go_in_the_order_of_khronos, machine_reset),
        cmocka_unit_test_setup(a_default_or_wrong_derived_variable_leaves_the_file_alone, machine_reset),
        cmocka_unit_test_setup(mistaken_variables_say_what_was_meant, machine_reset),
        cmocka_unit_test_setup(paths_may_start_at_the_home_folder, machine_reset),
        cmocka_unit_test_setup(programs_are_matched_by_pattern, machine_reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
