// What each key accepts, and what is said when it does not.
#include <stdio.h>
#include <string.h>

#include "layer/base/config/number.h"
#include "tests/config/machine.h"
#include "tests/support/check.h"

static void defaults_need_no_file(void **state)
{
    (void)state;
    assert_vk(machine_load(NULL));
    assert_int_equal(loaded.block_size, 256 * MIB);
    assert_int_equal(loaded.frames_in_use, 2);
    assert_int_equal(loaded.log_level, LOG_WARNING);
    assert_int_equal(loaded.pool_count, 0);
    assert_string_equal(details.file, "");
    assert_true(config_heap_limit(&loaded, 0, &(VkMemoryHeap){.size = GIB}) == UINT64_MAX);
}

static void sizes_are_exact(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        uint64_t bytes;
    } cases[] = {
        {"0", 0},
        {"4096", 4096},
        {"12 bytes", 12},
        {"256MiB", 256 * MIB},
        {"256 MB", 256 * MIB},
        {" 256mb ", 256 * MIB},
        {"256\xc2\xa0MiB", 256 * MIB},
        {"1.5G", 1536 * MIB},
        {".5k", 512},
        {"0.1KiB", 102},
        {"1e9", 1000000000},
        {"6.7108864E+7", 64 * MIB},
        {"2tib", 2048 * GIB},
        {"1024.000000000000000000000000", 1024},
        {"9007199254740993", 9007199254740993u},
        {"18446744073709551615", UINT64_MAX},
        {"16777215.5TiB", UINT64_MAX - 512 * GIB + 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint64_t bytes = 1;
        assert_null(number_parse_size(cases[i].text, &bytes));
        assert_int_equal(bytes, cases[i].bytes);
    }
}

static void every_key_reaches_its_member(void **state)
{
    (void)state;
    assert_vk(machine_load_text(
        "{\"block_size\": \"64MiB\", \"stats_file\": \"%e.json\", \"log_level\": \"Debug\", "
        "\"frames_in_use\": 3,"
        " \"guard_margin\": 16, \"zero_memory\": true, \"fill_patterns\": \"on\", \"monitor\": 1}"));
    assert_int_equal(loaded.block_size, 64 * MIB);
    assert_string_equal(loaded.stats_file, "%e.json");
    assert_int_equal(loaded.log_level, LOG_DEBUG);
    assert_int_equal(loaded.frames_in_use, 3);
    assert_int_equal(loaded.guard_margin, 16);
    assert_true(loaded.zero_memory && loaded.fill_patterns && loaded.monitor);
    assert_false(loaded.overflow_to_host || loaded.report_leaks || loaded.auto_defragment);
}

static void pools_keep_their_order_and_defaults(void **state)
{
    (void)state;
    assert_vk(machine_load_text(
        "{\"pools\": [{\"name\": \"a\", \"block_size\": \"4MiB\", \"min_blocks\": 1, \"max_blocks\": 8,"
        " \"min_alignment\": \"4K\", \"priority\": 0.25, \"algorithm\": \"linear\", \"when_full\": \"fail\","
        " \"match\": {\"min_size\": 16, \"max_size\": \"64KiB\", \"memory_type\": 2,"
        " \"property_flags\": [\"DEVICE_LOCAL\", \"host_coherent\", \"host_cached\"]}},"
        " {\"block_size\": \"auto\", \"match\": {\"property_flags\": \"host_visible\"}}]}"));
    assert_int_equal(details.messages.warning_count, 0);
    assert_string_equal(loaded_value("pools"), "a, pool 1");
    const struct config_pool *a = &loaded.pools[0], *b = &loaded.pools[1];
    assert_true(a->block_size == 4 * MIB && a->min_blocks == 1 && a->max_blocks == 8);
    assert_true(a->min_alignment == 4096 && a->priority == 0.25f && a->linear && a->fail_when_full);
    assert_true(a->match.min_size == 16 && a->match.max_size == 64 * KIB && a->match.memory_type == 2);
    assert_int_equal(a->match.property_flags, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT |
                                                  VK_MEMORY_PROPERTY_HOST_COHERENT_BIT |
                                                  VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
    assert_true(b->block_size == 0 && b->priority < 0 && !b->linear && !b->fail_when_full);
    assert_true(b->match.max_size == UINT64_MAX && b->match.memory_type == CONFIG_ANY_MEMORY_TYPE);
    assert_int_equal(b->match.property_flags, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
}

static void heap_limits_go_by_index_then_by_kind(void **state)
{
    (void)state;
    const VkMemoryHeap device = {8 * GIB, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}, host = {2 * GIB, 0};
    assert_vk(machine_load_text(
        "{\"heap_limits\": {\"Device_Local\": \"12.5 %\", \"host\": \"4GiB\", \"2\": 4096}}"));
    assert_int_equal(config_heap_limit(&loaded, 0, &device), GIB);
    assert_int_equal(config_heap_limit(&loaded, 1, &host), 2 * GIB);
    assert_int_equal(config_heap_limit(&loaded, 2, &device), 4096);
    assert_string_equal(loaded_value("heap_limits"), "2=4KiB,device_local=12.5%,host=4GiB");

    assert_vk(machine_load_text("{\"heap_limits\": \"100%\"}"));
    assert_true(config_heap_limit(&loaded, 1, &host) == UINT64_MAX);
    assert_true(config_heap_limit(&loaded, 0, &(VkMemoryHeap){UINT64_MAX - 1, device.flags}) ==
                UINT64_MAX - 1);
}

static void failures_have_five_forms(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"0", "none"},        {"10", "10"},        {" 10 + ", "10+"},
        {"10 - 20", "10-20"}, {"5%", "5%,seed=0"}, {"0.5 %, Seed = 7", "0.5%,seed=7"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        machine_set_variable("VMA_LAYER_FAIL_ALLOCATION", cases[i][0]);
        assert_vk(machine_load(NULL));
        assert_string_equal(loaded_value("fail_allocation"), cases[i][1]);
    }
}

// Single quotes stand for double ones, to keep the tables readable.
static VkResult load_members(const char *members)
{
    static char text[512];
    snprintf(text, sizeof text, "{%s}", members);
    for (char *c = text; (c = strchr(c, '\''));)
        *c = '"';
    return machine_load_text(text);
}

static void errors_name_the_key_and_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"'block_size': -1", "block_size: \"-1\" is negative"},
        {"'block_size': 256", "block_size: \"256\" is too small: the least is 4KiB, and a bare number"},
        {"'block_size': '2TiB'", "block_size: \"2TiB\" is too large: the most is 1TiB"},
        {"'block_size': 18446744073709551616", "block_size: \"18446744073709551616\" is too large"},
        {"'block_size': '16777216TiB'", "block_size: \"16777216TiB\" is too large"},
        {"'block_size': 1e999999999999", "block_size: \"1e999999999999\" is too large"},
        {"'block_size': 8192.5", "block_size: \"8192.5\" is not a whole number"},
        {"'block_size': '1,5GiB'", "block_size: \"1,5GiB\" has a comma"},
        {"'block_size': '64 megs'", "block_size: \"64 megs\" is not a size"},
        {"'block_size': ''", "block_size: \"\" is not a number"},
        {"'fail_allocation': -1", "fail_allocation: \"-1\" is not one of the forms 10, 10+"},
        {"'fail_allocation': '10+20'", "fail_allocation: \"10+20\" is not one of the forms"},
        {"'fail_allocation': '5%,7'", "fail_allocation: \"5%,7\" is not one of the forms"},
        {"'fail_allocation': '0+'", "fail_allocation: \"0+\" starts at 0"},
        {"'fail_allocation': '20-10'", "fail_allocation: \"20-10\" ends before it starts"},
        {"'fail_allocation': '101%'", "fail_allocation: \"101%\" must be a share"},
        {"'limit_mode': 'soft'", "limit_mode: \"soft\" is not one of enforce, report"},
        {"'block_size': true", "block_size: \"true\" is not a number"},
        {"'block_size': null", "block_size: cannot be null"},
        {"'block_size': [1]", "block_size: must be one value"},
        {"'block_size': 4096, 'Block_Size': 4096", "Block_Size: is given twice"},
        {"'monitor': true,\n'monitor': true", "line 2: the key \"monitor\" is given twice"},
        {"'monitor': 2", "monitor: \"2\" is not one of false, true"},
        {"'frames_in_use': 4294967296", "frames_in_use: \"4294967296\" is too large"},
        {"'frames_in_use': '2K'", "frames_in_use: \"2K\" is not a number"},
        {"'log_level': 'loud'", "log_level: \"loud\" is not one of off, error, warning, info, debug"},
        {"'stats_file': false", "stats_file: must be text"},
        {"'block_size': '4K', 'guard_margin': '4K'", "guard_margin: must be less than block_size"},
        {"'guard_margin': '8K', 'pools': [{'block_size': '8K'}]", "guard_margin: must be less than the"},
        {"'heap_limits': {'16': '1G'}", "heap_limits: \"16\" is not a heap index"},
        {"'heap_limits': {'-1': '1G'}", "heap_limits: \"-1\" is not a heap index"},
        {"'heap_limits': {'0': '1G', '00': '1G'}", "heap_limits.00: is given twice"},
        {"'heap_limits': {'host': '101%'}", "heap_limits.host: \"101%\" is more than the whole heap"},
        {"'heap_limits': {'host': 0}", "heap_limits.host: \"0\" would allow no memory"},
        {"'heap_limits': '2e-12%'", "heap_limits: \"2e-12%\" would allow no memory"},
        {"'heap_limits': 'host=1,5GiB'", "heap_limits: \"5GiB\" is not heap=limit"},
        {"'heap_limits': ['1G']", "heap_limits: must be an object"},
        {"'pools': {}", "pools: must be a list"},
        {"'pools': [3]", "pools[0]: must be an object"},
        {"'pools': [{'name': ''}]", "pools[0]: name is empty"},
        {"'pools': [{'name': 'a'}, {'name': 'a'}]", "pools[1]: the name \"a\" is given to two pools"},
        {"'pools': [{'min_blocks': 3, 'max_blocks': 2}]", "pools[0]: min_blocks is more than max_blocks"},
        {"'pools': [{'min_alignment': 48}]", "pools[0]: min_alignment is not a power of two"},
        {"'pools': [{'min_alignment': '8K', 'block_size': '4K'}]", "pools[0]: min_alignment is more than"},
        {"'pools': [{'priority': 1.5}]", "pools[0].priority: \"1.5\" is too large"},
        {"'pools': [{'match': {'min_size': 2, 'max_size': 1}}]", "pools[0].match: min_size is more than"},
        {"'pools': [{'match': {'min_size': '8K'}, 'block_size': '4K'}]", "pools[0]: match.min_size is more"},
        {"'pools': [{'match': {'memory_type': 32}}]", "pools[0].match.memory_type: \"32\" is too large"},
        {"'pools': [{'match': {'property_flags': ['x']}}]", "pools[0].match.property_flags[0]: \"x\" is not"},
        {"'pools': [0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]",
         "pools: has more than 32"},
        {"'programs': {}", "programs: must be a list"},
        {"'programs': [{'monitor': true}]", "programs[0].match: needs an executable or an application"},
        {"'programs': [{'match': {'executable': 'other'}, 'block_size': -1}]",
         "programs[0].block_size: \"-1\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char expected[256];
        snprintf(expected, sizeof expected, "%s: %s", MACHINE_CONFIG, cases[i][1]);
        assert_result(load_members(cases[i][0]), VK_ERROR_INITIALIZATION_FAILED);
        assert_contains(details.messages.error, expected);
    }
}

static void likely_mistakes_warn(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"'blocksize': 1", "unknown key \"blocksize\"; did you mean \"block_size\"?"},
        {"'heapLimit': 1", "did you mean \"heap_limits\"?"},
        {"'leaks': 1", "did you mean \"report_leaks\"?"},
        {"'program': []", "did you mean \"programs\"?"},
        {"'heap_limits': {'device': 1}",
         "heap_limits: unknown key \"device\"; did you mean \"device_local\"?"},
        {"'pools': [{'match': {'max': 1}}]",
         "pools[0].match: unknown key \"max\"; did you mean \"max_size\"?"},
        {"'heap_limits': 2048",
         "heap_limits: a limit of 2048 means bytes; for more, add a unit, as in 2048MiB"},
        {"'heap_limits': {'0': '2'}",
         "heap_limits.0: a limit of 2 means bytes; for more, add a unit, as in 2GiB"},
        {"'stats_file': 'Z:\\temp\\new\\report.json'", "double the backslashes"},
        {"'programs': [{'match': {'executable': 'bin\\run.exe'}}]", "double the backslashes"},
#ifndef _WIN32
        {"'stats_file': 'C:\\\\s.json'", "looks like a Windows path"},
#endif
        {"'stats_file': '%TEMP%/s.json'", "is taken as it is"},
        {"'stats_file': '~bob/s.json'", "is taken as it is"},
        {"'stats_file': 'None'", "is taken as the name of a file"},
        {"'pools': [{'name': 'all'}, {'match': {'max_size': 1}}]", "pools[1]: is never used: \"all\" comes"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_vk(load_members(cases[i][0]));
        assert_int_equal(details.messages.warning_count, 1);
        assert_contains(details.messages.warnings[0], cases[i][1]);
    }
}

static void one_setting_can_be_checked(void **state)
{
    (void)state;
    char variable[CONFIG_VARIABLE_MAX];
    struct config_messages *messages = &details.messages;
    assert_true(config_check_setting("Heap_Limits", "2GiB", variable, messages));
    assert_string_equal(variable, "VMA_LAYER_HEAP_LIMITS");
    assert_true(config_check_setting("heap_limits", "2048", variable, messages));
    assert_false(config_check_setting("heap_limits", "0=1,hots=2GiB", variable, messages));
    assert_string_equal(messages->error, "heap_limits: unknown key \"hots\"; did you mean \"host\"?");
    assert_false(config_check_setting("monitr", "1", variable, messages));
    assert_contains(messages->error, "did you mean \"monitor\"?");
    assert_false(config_check_setting("block_size", "big", variable, messages));
    assert_string_equal(messages->error, "block_size: \"big\" is not a number");
    assert_false(config_check_setting("pools", "[]", variable, messages));
    assert_string_equal(messages->error, "pools: can be set only in the config file");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(defaults_need_no_file, machine_reset),
        cmocka_unit_test(sizes_are_exact),
        cmocka_unit_test_setup(every_key_reaches_its_member, machine_reset),
        cmocka_unit_test_setup(pools_keep_their_order_and_defaults, machine_reset),
        cmocka_unit_test_setup(heap_limits_go_by_index_then_by_kind, machine_reset),
        cmocka_unit_test_setup(failures_have_five_forms, machine_reset),
        cmocka_unit_test_setup(errors_name_the_key_and_the_cause, machine_reset),
        cmocka_unit_test_setup(likely_mistakes_warn, machine_reset),
        cmocka_unit_test(one_setting_can_be_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
