// Files as people and their editors write them.
#include <stdio.h>
#include <string.h>
#include <uchar.h>

#include "layer/base/config/files.h"
#include "tests/config/machine.h"
#include "tests/support/check.h"

// Characters of two, three and four bytes, and what would be a comment or a trailing comma outside a string.
#define AWKWARD_PATH "\u00e9\u20ac\U0001f600 //#/*,}"
#define CLEAN "{\"block_size\": \"64MiB\", \"stats_file\": \"" AWKWARD_PATH "\"}"

static void assert_same_as_clean(VkResult result)
{
    assert_string_equal(details.messages.error, "");
    assert_vk(result);
    assert_int_equal(details.messages.warning_count, 0);
    assert_int_equal(loaded.block_size, 64 * MIB);
    assert_string_equal(loaded.stats_file, AWKWARD_PATH);
}

static void untidy_text_reads_as_clean(void **state)
{
    (void)state;
    static const char *const texts[] = {
        CLEAN,
        "\xef\xbb\xbf" CLEAN,
        "// one\r\n# \"two\r\n/* three\r\n*/" CLEAN " // no line end",
        "// old line ends\r" CLEAN "\r",
        "// Latin-1: gr\xf6\xdf"
        "er\n" CLEAN,
        "{\xc2\xa0\"BLOCK_Size\": \"64 mb\", \"pools\": [{}, /**/ ], \" stats_file \": \"" AWKWARD_PATH
        "\", // x\n}",
        "{\"$schema\": \"a\\\"//\\\\\", \"block_size\": 67108864.0, \"stats_file\": \"" AWKWARD_PATH "\"}",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_same_as_clean(machine_load_text(texts[i]));

    assert_vk(machine_load_text("{\"monitor\": True, \"zero_memory\": FALSE}"));
    assert_true(loaded.monitor && !loaded.zero_memory);
    assert_vk(machine_load_text(""));
    assert_vk(machine_load_text("// nothing yet\n"));
    assert_string_equal(details.file, MACHINE_CONFIG);
}

static void wide_encodings_read_as_clean(void **state)
{
    (void)state;
    static const char16_t utf16[] = u"\ufeff" CLEAN;
    static const char32_t utf32[] = U"\ufeff" CLEAN;
    for (unsigned form = 0; form < 8; form++) {
        bool wide = form & 1, big_endian = form & 2, marked = form & 4;
        size_t width = wide ? 4 : 2, count = (wide ? COUNT_OF(utf32) : COUNT_OF(utf16)) - 1, length = 0;
        uint8_t bytes[sizeof utf32];
        for (size_t i = !marked; i < count; i++)
            for (size_t j = 0; j < width; j++)
                bytes[length++] =
                    (uint8_t)((wide ? utf32[i] : utf16[i]) >> 8 * (big_endian ? width - 1 - j : j));
        machine_set_bytes(MACHINE_CONFIG, bytes, length);
        assert_same_as_clean(machine_load(NULL));

        machine_set_bytes(MACHINE_CONFIG, bytes, length - 1);
        assert_result(machine_load(NULL), VK_ERROR_INITIALIZATION_FAILED);
        assert_contains(details.messages.error, wide ? "is not valid UTF-32" : "is not valid UTF-16");
    }
}

static void broken_text_is_placed_by_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"{\r\n/* a\r\nb */\r\n\"monitor\": true\r\n\"pools\": []}", "line 4: a comma is missing"},
        {"{\"pools\": [{}\n\n{}]}", "line 1: a comma is missing"},
        {"{\"a\": [\"b\", \"c\" \"d\"]}", "line 1: a comma is missing"},
        {"{\"a\": 1;\n\"b\": 2}", "line 1: a comma is missing"},
        {"{\"a\": [], \"b\" \"c\"}", "line 1: ':' expected"},
        {"{\n\"monitor\" = true}", "line 2: ':' expected"},
        {"\"monitor\": true", "line 1: the settings need {"},
        {"{monitor: true}", "line 1: keys and text need plain double quotes"},
        {"{\"log_level\": info}", "line 1: keys and text need plain double quotes"},
        {"{\"heap_limits\": 50 %}", "line 1: a size with a unit needs quotes"},
        {"{\"stats_file\": \"C:\\users\"}", "line 1: a backslash in a string must be doubled"},
        {"{\n\"stats_file\": \"a\n}", "line 2: a string has no closing quote"},
        {"{\n\"stats_file\": \"C:\\data\"}", "line 2: a backslash in a string must be doubled"},
        {"{\n\"stats_file\": \"\xe9\"}", "line 2: is not valid UTF-8"},
        {"{\n\"stats_file\": \"\x95\\\x83U\"}", "line 2: is not valid UTF-8, or has a backslash"},
        {"{\n\"stats_file\": \"a\\u0000\"}", "line 2: a string may not hold \\u0000"},
        {"{\n\n/* a\n", "line 3: a comment has no closing */"},
        {"{\"block_size\": 64MiB}", "line 1: a size with a unit needs quotes"},
        {"{'monitor': true}", "line 1: keys and text need plain double quotes"},
        {"{\u201cmonitor\u201d: true}", "line 1: keys and text need plain double quotes"},
        {"{\"a key of more than twenty bytes\": 1, \"a key of more than twenty bytes\": 1}",
         "bytes\" is given twice"},
        {"{,}", "line 1: "},
        {"{\"pools\": [{},,]}", "line 1: "},
        {"{}\n{}", "line 2: end of file expected"},
        {"[]", "must be an object"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_result(machine_load_text(cases[i][0]), VK_ERROR_INITIALIZATION_FAILED);
        assert_contains(details.messages.error, MACHINE_CONFIG ": ");
        assert_contains(details.messages.error, cases[i][1]);
    }
    machine_set_bytes(MACHINE_CONFIG, "{}\n\0{", 5);
    assert_result(machine_load(NULL), VK_ERROR_INITIALIZATION_FAILED);
    assert_contains(details.messages.error, "line 2: has a zero byte");
}

static VkResult load_nested(int depth)
{
    static const char open[] = "[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[",
                      close[] = "]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]";
    static char text[128];
    snprintf(text, sizeof text, "{\"x\": %.*s%.*s}", depth - 1, open, depth - 1, close);
    return machine_load_text(text);
}

static void size_and_depth_are_bounded(void **state)
{
    (void)state;
    assert_vk(load_nested(32));
    assert_result(load_nested(33), VK_ERROR_INITIALIZATION_FAILED);
    assert_contains(details.messages.error, "is nested more than 32 levels deep");

    static char text[MIB + 2];
    memset(text, ' ', MIB);
    assert_vk(machine_load_text(text));
    text[MIB] = ' ';
    assert_result(machine_load_text(text), VK_ERROR_INITIALIZATION_FAILED);
    assert_contains(details.messages.error, "is larger than 1 MiB");

    snprintf(text, sizeof text, "{\"stats_file\": \"%*s\"}", PLATFORM_PATH_MAX, "");
    assert_result(machine_load_text(text), VK_ERROR_INITIALIZATION_FAILED);
    assert_contains(details.messages.error, "stats_file: is longer than 4095 bytes");
}

static void each_allocation_may_fail(void **state)
{
    (void)state;
    machine_set_file(MACHINE_CONFIG, CLEAN);
    machine_set_file(MACHINE_SETTINGS, "vma_suballocator.monitor = true");
    int failures = 0;
    for (;; failures++) {
        machine_fail_allocation(failures);
        VkResult result = machine_load(NULL);
        if (result == VK_SUCCESS)
            break;
        assert_result(result, VK_ERROR_OUT_OF_HOST_MEMORY);
        assert_contains(details.messages.error, "out of memory");
    }
    assert_true(failures >= 4);
    assert_true(loaded.monitor && loaded.block_size == 64 * MIB);

    machine_fail_allocation(0);
    assert_result(config_load_for_instance(&(VkInstanceCreateInfo){0}, &loaded), VK_ERROR_OUT_OF_HOST_MEMORY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(untidy_text_reads_as_clean, machine_reset),
        cmocka_unit_test_setup(wide_encodings_read_as_clean, machine_reset),
        cmocka_unit_test_setup(broken_text_is_placed_by_line, machine_reset),
        cmocka_unit_test_setup(size_and_depth_are_bounded, machine_reset),
        cmocka_unit_test_setup(each_allocation_may_fail, machine_reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
