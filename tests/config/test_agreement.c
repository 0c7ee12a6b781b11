// The tables of keys are the truth. The schema, the manifests, the docs and the examples must follow them.
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "layer/base/config/pools.h"
#include "tests/config/machine.h"
#include "tests/support/check.h"
#include "tests/support/files.h"

#define DOCS SOURCE_DIR "/docs/configuration.md"

static const struct {
    const struct field_table *table;
    const char *definition; // in the schema's $defs
    const char *heading;    // in the docs
} tables[] = {
    {&config_keys, "settings", "## Keys\n"},
    {&config_pool_keys, "pool", "### Pool keys\n"},
    {&config_match_keys, "match", "### Pool conditions\n"},
    {&config_program_keys, "program_match", "### Program conditions\n"},
};

static json_t *member(json_t *object, const char *name)
{
    json_t *value = json_object_get(object, name);
    if (!value)
        check_fail(__FILE__, __LINE__, "\"%s\" is missing", name);
    return value;
}

// Giving the key this value must change nothing.
static void assert_is_default(const struct field *field, json_t *value)
{
    char expected[CONFIG_VALUE_MAX], text[256] = {0};
    assert_vk(machine_load_text("{}"));
    snprintf(expected, sizeof expected, "%s", loaded_value(field->name));
    json_t *file = json_pack("{sO}", field->name, value);
    assert_in_range(json_dumpb(file, text, sizeof text, 0), 1, sizeof text - 1);
    json_decref(file);
    assert_vk(machine_load_text(text));
    assert_string_equal(loaded_value(field->name), expected);
}

// `key` is the member that holds the name, if the list is of objects.
static void assert_same_choices(const struct field *field, json_t *list, const char *key)
{
    size_t count = 0;
    for (; field->choices[count]; count++) {
        json_t *item = json_array_get(list, count);
        require(item);
        assert_string_equal(json_string_value(key ? member(item, key) : item), field->choices[count]);
    }
    assert_int_equal(json_array_size(list), count);
}

static void schema_has_the_same_keys(void **state)
{
    (void)state;
    json_t *schema = json_load_file(SOURCE_DIR "/manifest/config.schema.json", JSON_REJECT_DUPLICATES, NULL);
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        const struct field_table *table = tables[i].table;
        json_t *properties = member(member(member(schema, "$defs"), tables[i].definition), "properties");
        for (const struct field *field = table->fields; field < table->fields + table->count; field++) {
            json_t *property = member(properties, field->name), *items = json_object_get(property, "items");
            if (field->initial)
                assert_is_default(field, member(property, "default"));
            if (field->choices)
                assert_same_choices(field, member(items ? items : property, "enum"), NULL);
            if (field->type == &field_count)
                assert_int_equal(json_integer_value(member(property, "maximum")), field->max);
        }
        assert_int_equal(json_object_size(properties), table->count);
    }
    json_decref(schema);
}

static void assert_manifest_agrees(const char *path)
{
    json_t *manifest = json_load_file(path, JSON_REJECT_DUPLICATES, NULL);
    json_t *settings = member(member(member(manifest, "layer"), "features"), "settings");
    size_t count = 0;
    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++) {
        char variable[CONFIG_VARIABLE_MAX];
        if (!config_key_variable(key, variable))
            continue;
        const struct field *field = &config_keys.fields[key];
        json_t *setting = json_array_get(settings, count++);
        assert_string_equal(json_string_value(member(setting, "key")), field->name);
        assert_string_equal(json_string_value(member(setting, "env")), variable);
        assert_is_default(field, member(setting, "default"));
        if (field->choices)
            assert_same_choices(field, member(setting, "flags"), "key");
    }
    assert_int_equal(json_array_size(settings), count);
    json_decref(manifest);
}

static void for_each_file(const char *pattern, void (*check)(const char *path))
{
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++)
        check(found.gl_pathv[i]);
    globfree(&found);
}

static void manifests_have_the_same_keys(void **state)
{
    (void)state;
    for_each_file(MANIFEST_DIR "/explicit_layer.d/VkLayer_vma.*.json", assert_manifest_agrees);
}

static void append_cell(char *row, size_t capacity, const char *text)
{
    text_append(row, capacity, *text ? " `%s` |" : " %s|", text);
}

static void docs_have_the_same_keys(void **state)
{
    (void)state;
    assert_vk(machine_load(NULL));
    char *docs = file_read_text(DOCS);
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        const char *row = strstr(docs, tables[i].heading);
        require(row && (row = strstr(row, "\n| `")));
        for (uint32_t key = 0; key < tables[i].table->count; key++, row += 1 + strcspn(row + 1, "\n")) {
            const char *name = tables[i].table->fields[key].name;
            char expected[256] = "\n|", actual[256], variable[CONFIG_VARIABLE_MAX];
            append_cell(expected, sizeof expected, name);
            if (tables[i].table == &config_keys) {
                config_key_variable(key, variable);
                append_cell(expected, sizeof expected, variable);
                append_cell(expected, sizeof expected, loaded_value(name));
            }
            snprintf(actual, strlen(expected) + 1, "%s", row);
            assert_string_equal(actual, expected);
        }
        assert_memory_equal(row, "\n\n", 2);
    }
    free(docs);
}

static void assert_loads_quietly(const char *text)
{
    machine_load_text(text);
    assert_string_equal(details.messages.error, "");
    assert_string_equal(details.messages.warnings[0], "");
}

static void assert_example_loads(const char *path)
{
    char *text = file_read_text(path);
    assert_loads_quietly(text);
    free(text);
}

static void examples_load_quietly(void **state)
{
    (void)state;
    for_each_file(SOURCE_DIR "/manifest/examples/*.json", assert_example_loads);

    char *docs = file_read_text(DOCS);
    int count = 0;
    for (char *start, *end = docs; (start = strstr(end + 1, "```json\n")); count++) {
        end = strstr(start, "\n```");
        require(end);
        *end = '\0';
        assert_loads_quietly(start + strlen("```json"));
    }
    assert_true(count > 0);
    free(docs);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(schema_has_the_same_keys, machine_reset),
        cmocka_unit_test_setup(manifests_have_the_same_keys, machine_reset),
        cmocka_unit_test_setup(docs_have_the_same_keys, machine_reset),
        cmocka_unit_test_setup(examples_load_quietly, machine_reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
