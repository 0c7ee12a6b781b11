#include "layer/base/config/keys.h"

#include <assert.h>
#include <string.h>

#include "layer/base/config/failures.h"
#include "layer/base/config/heap_limits.h"
#include "layer/base/config/names.h"
#include "layer/base/config/paths.h"
#include "layer/base/config/pools.h"

static bool read_log_level(const struct reader *reader, const struct field *field, const char *text,
                           void *member)
{
    size_t index;
    if (!field_read_choice(reader, field->choices, text, &index))
        return false;
    *(enum log_level *)member = (enum log_level)index;
    return true;
}

static void format_log_level(const struct field *field, const void *member, char *text)
{
    text_append(text, CONFIG_VALUE_MAX, "%s", field->choices[*(const enum log_level *)member]);
}

static const struct field_type field_log_level = {.read_text = read_log_level, .format = format_log_level};
static const char *const log_levels[] = {"off", "error", "warning", "info", "debug", NULL};
static const char *const limit_modes[] = {"enforce", "report", NULL};

#define KEY(member, type) #member, &(type), offsetof(struct config, member)

// A new key also goes into the schema, the manifest and docs/configuration.md. A test says what is missing.
static const struct field keys[] = {
    {KEY(block_size, field_size), .initial = "256MiB", .min = CONFIG_BLOCK_SIZE_MIN,
     .max = CONFIG_BLOCK_SIZE_MAX},
    {KEY(heap_limits, field_heap_limits), .initial = "none"},
    {"limit_mode", &field_switch, offsetof(struct config, limit_mode_is_report), .initial = "enforce",
     .choices = limit_modes},
    {KEY(overflow_to_host, field_switch), .initial = "false"},
    {KEY(fail_allocation, field_failures), .initial = "none"},
    {KEY(zero_memory, field_switch), .initial = "false"},
    {KEY(take_over, field_switch), .initial = "false"},
    {KEY(auto_defragment, field_switch), .initial = "false"},
    {KEY(frames_in_use, field_count), .initial = "2", .max = 65535},
    {KEY(stats_file, field_output_path), .initial = "", .max = PLATFORM_PATH_MAX},
    {KEY(monitor, field_switch), .initial = "false"},
    {KEY(track_resources, field_switch), .initial = "false"},
    {KEY(track_stacks, field_switch), .initial = "false"},
    {KEY(log_level, field_log_level), .initial = "warning", .choices = log_levels},
    {KEY(guard_margin, field_size), .initial = "0", .max = 1 << 20},
    {KEY(fill_patterns, field_switch), .initial = "false"},
    {KEY(report_leaks, field_switch), .initial = "false"},
    {"pools", &field_pools, .offset = 0},
};

static_assert(sizeof keys / sizeof *keys == CONFIG_KEY_COUNT, "CONFIG_KEY_COUNT must follow the table");
static_assert(CONFIG_KEY_COUNT + 2 < FIELD_NAMES_MAX, "a file has these keys, $schema and programs");

const struct field_table config_keys = FIELD_TABLE(keys);

const char *config_key_name(uint32_t key)
{
    return keys[key].name;
}

bool config_key_variable(uint32_t key, char variable[CONFIG_VARIABLE_MAX])
{
    *variable = '\0';
    if (!keys[key].type->read_text)
        return false;
    text_append(variable, CONFIG_VARIABLE_MAX, "VMA_LAYER_%s", keys[key].name);
    for (char *c = variable; *c; c++)
        *c = name_upper(*c);
    return true;
}

void config_format_value(const struct config *config, uint32_t key, char text[CONFIG_VALUE_MAX])
{
    *text = '\0';
    keys[key].type->format(&keys[key], (const char *)config + keys[key].offset, text);
}

bool config_check_setting(const char *name, const char *value, char variable[CONFIG_VARIABLE_MAX],
                          struct config_messages *messages)
{
    *messages = (struct config_messages){0};
    const struct reader reader = {.messages = messages, .source = "", .trusting = true};
    size_t key = fields_find(&reader, &config_keys, name);
    if (key != NAME_NOT_FOUND) {
        struct config scratch = {0};
        struct reader here = reader_at_key(&reader, keys[key].name);
        if (!field_read_text(&here, &keys[key], value, &scratch))
            return false;
        if (messages->warning_count == 0)
            return config_key_variable((uint32_t)key, variable);
    }
    memcpy(messages->error, messages->warnings[0], sizeof messages->error);
    messages->warning_count = 0;
    return false;
}
