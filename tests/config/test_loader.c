// The config as a program meets it. Each source sets a different heap limit, which shows as the heap's size.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "layer/base/config/layer_settings.h"
#include "layer/base/platform.h"
#include "tests/support/harness.h"

// CMake makes this directory, which also holds the executable.
#define BESIDE DIRECTORY "/vma_layer.json"
#define USER DIRECTORY PLATFORM_SEPARATOR "vma-layer" PLATFORM_SEPARATOR "config.json"
#define NAMED DIRECTORY "/named.json"
#define SETTINGS DIRECTORY "/vk_layer_settings.txt"

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    require(file);
    assert_true(fputs(text, file) >= 0);
    assert_int_equal(fclose(file), 0);
}

static int start_afresh(void **state)
{
    (void)state;
    unlink(BESIDE);
    unlink(NAMED);
    unlink(SETTINGS);
    mkdir(DIRECTORY "/vma-layer", 0777);
    write_file(USER, "{\"heap_limits\": \"10MiB\"}");
    setenv(PLATFORM_IS_WINDOWS ? "APPDATA" : "XDG_CONFIG_HOME", DIRECTORY, 1);
    setenv("VK_LAYER_SETTINGS_PATH", DIRECTORY, 1);
    unsetenv("VMA_LAYER_CONFIG");
    unsetenv("VMA_LAYER_HEAP_LIMITS");
    return 0;
}

static VkDeviceSize heap_size_seen(const struct harness_options *options)
{
    struct harness harness;
    harness_open(&harness, options);
    harness_close(&harness);
    return harness.memory.memoryHeaps[0].size;
}

// It is listed by a build for a loader that accepts it.
static const char *settings_extension_if_listed(void)
{
    static VkExtensionProperties extension;
    uint32_t count = 1;
    assert_vk(vkEnumerateInstanceExtensionProperties(HARNESS_LAYER, &count, &extension));
    if (count == 0)
        return NULL;
    assert_string_equal(extension.extensionName, "VK_EXT_layer_settings");
    return extension.extensionName;
}

static void each_source_beats_the_one_before(void **state)
{
    (void)state;
    assert_int_equal(heap_size_seen(NULL), 10 * MIB);
    write_file(BESIDE, "{\"heap_limits\": {\"0\": \"11MiB\"}}");
    assert_int_equal(heap_size_seen(NULL), 11 * MIB);
    write_file(NAMED, "{\"heap_limits\": {\"device_local\": \"12MiB\"}}");
    setenv("VMA_LAYER_CONFIG", NAMED, 1);
    assert_int_equal(heap_size_seen(NULL), 12 * MIB);

    const VkLayerSettingEXT setting = {HARNESS_LAYER, "heap_limits", VK_LAYER_SETTING_TYPE_UINT64_EXT, 1,
                                       &(uint64_t){13 * MIB}};
    const VkLayerSettingsCreateInfoEXT settings = {VK_STRUCTURE_TYPE_LAYER_SETTINGS_CREATE_INFO_EXT, NULL, 1,
                                                   &setting};
    const struct harness_options options = {.instance_extensions = NAMES(settings_extension_if_listed()),
                                            .instance_next = &settings};
    assert_int_equal(heap_size_seen(&options), 13 * MIB);
    write_file(SETTINGS, "vma_suballocator.heap_limits = 14MiB\n");
    assert_int_equal(heap_size_seen(&options), 14 * MIB);
    setenv("VMA_LAYER_HEAP_LIMITS", "device_local=15MiB", 1);
    assert_int_equal(heap_size_seen(&options), 15 * MIB);
}

static void sections_go_by_executable_and_application(void **state)
{
    (void)state;
    write_file(USER, "{\"programs\": ["
                     "{\"match\": {\"executable\": \"test_config_loader\"}, \"heap_limits\": \"20MiB\"},"
                     "{\"match\": {\"application\": \"My Game\"}, \"heap_limits\": \"21MiB\"},"
                     "{\"match\": {\"executable\": \"vkcube\"}, \"heap_limits\": \"22MiB\"}]}");
    assert_int_equal(heap_size_seen(NULL), 20 * MIB);
    assert_int_equal(heap_size_seen(&(struct harness_options){.application_name = "My Game"}), 21 * MIB);
}

static void a_percentage_is_of_the_real_heap(void **state)
{
    (void)state;
    VkDeviceSize whole = heap_size_seen(&(struct harness_options){.layer = LAYER_OFF});
    assert_int_equal(heap_size_seen(&(struct harness_options){.config = "{\"heap_limits\": \"25%\"}"}),
                     whole / 4);
}

// An empty `message` means silence.
static void assert_instance_says(VkResult expected, const char *message)
{
    struct harness harness;
    stderr_capture_begin();
    VkResult result = harness_create_instance(&harness, NULL);
    char *said = stderr_capture_end();
    if (result == VK_SUCCESS)
        harness_close(&harness);
    assert_result(result, expected);
    if (*message)
        assert_contains(said, message);
    else
        assert_string_equal(said, "");
    free(said);
}

static void errors_fail_the_instance_and_say_why(void **state)
{
    (void)state;
    const VkResult failed = VK_ERROR_INITIALIZATION_FAILED;
    write_file(USER, "{\n\"block_size\" 1}");
    assert_instance_says(failed, "vma-layer: error: " USER ": line 2: ':' expected");
    write_file(USER, "{\"pools\": [{\"min_blocks\": -1}]}");
    assert_instance_says(failed, USER ": pools[0].min_blocks: \"-1\" is negative\n");
    setenv("VMA_LAYER_CONFIG", NAMED, 1);
    assert_instance_says(failed, NAMED ": cannot be read: No such file or directory");
    setenv("VMA_LAYER_CONFIG", DIRECTORY, 1);
    assert_instance_says(failed, DIRECTORY ": cannot be read: Is a directory");

    setenv("VMA_LAYER_CONFIG", NAMED, 1);
    write_file(NAMED, "{\"log_level\": \"off\"}");
    assert_instance_says(VK_SUCCESS, "");
    setenv("VMA_LAYER_HEAP_LIMITS", "lots\n", 1);
    assert_instance_says(failed, "VMA_LAYER_HEAP_LIMITS: \"lots\\x0a\" is not a number\n");
}

static void warnings_follow_the_log_level(void **state)
{
    (void)state;
    write_file(USER, "{\"blocksize\": 1}");
    assert_instance_says(VK_SUCCESS,
                         "warning: " USER ": unknown key \"blocksize\"; did you mean \"block_size\"?");
    write_file(USER, "{\"blocksize\": 1, \"log_level\": \"error\"}");
    assert_instance_says(VK_SUCCESS, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(each_source_beats_the_one_before, start_afresh),
        cmocka_unit_test_setup(sections_go_by_executable_and_application, start_afresh),
        cmocka_unit_test_setup(a_percentage_is_of_the_real_heap, start_afresh),
        cmocka_unit_test_setup(errors_fail_the_instance_and_say_why, start_afresh),
        cmocka_unit_test_setup(warnings_follow_the_log_level, start_afresh),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
