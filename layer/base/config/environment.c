#include "layer/base/config/environment.h"

#include <string.h>

#include "layer/base/config/fields.h"
#include "layer/base/config/names.h"

#define OWN_PREFIX "VMA_LAYER_"
// What `vma-layer run` tells the layer.
#define LAUNCHER_PREFIX OWN_PREFIX "LAUNCHER_"

// Khronos's layer settings library derives these from the layer's name, and tries them in this order.
// The last is shared with every other layer.
static const char *const derived_prefixes[] = {"VK_VMA_SUBALLOCATOR_", "VK_SUBALLOCATOR_", "VK_"};
#define DERIVED_COUNT (sizeof derived_prefixes / sizeof *derived_prefixes)

static void name_variable(const char *prefix, const char *name, char variable[CONFIG_VARIABLE_MAX])
{
    *variable = '\0';
    text_append(variable, CONFIG_VARIABLE_MAX, "%s%s", prefix, name);
    for (char *c = variable; *c; c++)
        *c = name_upper(*c);
}

// Quotes stay in a value that comes from an environment file or a launcher's form.
static bool read_value(const struct reader *reader, const struct field *field, const char *text,
                       struct config *config)
{
    char copy[CONFIG_VALUE_MAX];
    return field_copy_text(reader, text, copy) && field_read_text(reader, field, name_unquote(copy), config);
}

// Such a variable may be another layer's, so a wrong value is only a warning.
static void read_derived(struct config_messages *messages, const struct field *field, struct config *config,
                         char variable[CONFIG_VARIABLE_MAX])
{
    const char *text = NULL;
    for (size_t i = 0; i < DERIVED_COUNT && !text; i++) {
        name_variable(derived_prefixes[i], field->name, variable);
        text = platform_environment(variable);
    }
    if (!text || field_is_untouched(field, text)) {
        *variable = '\0';
        return;
    }
    struct config changed = *config;
    if (read_value(&(struct reader){.messages = messages, .source = variable}, field, text, &changed)) {
        *config = changed;
        return;
    }
    reader_warn(&(struct reader){.messages = messages, .source = ""}, "%s, so it is ignored",
                messages->error);
    *messages->error = *variable = '\0';
}

bool environment_read(struct config_messages *messages, struct config *config,
                      char variables[CONFIG_KEY_COUNT][CONFIG_VARIABLE_MAX])
{
    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++) {
        if (!config_key_variable(key, variables[key]))
            continue;
        const struct field *field = &config_keys.fields[key];
        const char *text = platform_environment(variables[key]);
        if (!text)
            read_derived(messages, field, config, variables[key]);
        else if (!read_value(&(struct reader){.messages = messages, .source = variables[key]}, field, text,
                             config))
            return false;
    }
    return true;
}

static bool starts_like(const char *text, const char *prefix)
{
    for (; *prefix; text++, prefix++)
        if (name_upper(*text) != *prefix)
            return false;
    return true;
}

// `name` starts with `prefix`, in some letter case.
static void check_name(struct config_messages *messages, const char *name, const char *prefix)
{
    const char *known[CONFIG_KEY_COUNT + 4] = {0};
    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++)
        known[key] = config_key_name(key);
    if (strcmp(prefix, OWN_PREFIX) == 0)
        memcpy(known + CONFIG_KEY_COUNT, (const char *[]){"enable", "disable", "config"}, 3 * sizeof *known);

    const char *nearest = name_nearest(name + strlen(prefix), known);
    size_t key = name_find(nearest, known);
    char variable[CONFIG_VARIABLE_MAX];
    const struct reader reader = {.messages = messages, .source = name};
    if (key < CONFIG_KEY_COUNT && !config_key_variable((uint32_t)key, variable)) {
        reader_warn(&reader, "is ignored: %s can be set only in the config file", nearest);
        return;
    }
    name_variable(prefix, nearest, variable);
    if (strcmp(name, variable) != 0)
        reader_warn(&reader, "is not a variable of the layer; did you mean %s?", variable);
}

// The loader reads these two, and knows no spellings.
static void check_switches(struct config_messages *messages)
{
    static const char *const off[] = {"0", "false", "off", "no", NULL};
    const char *enable = platform_environment(OWN_PREFIX "ENABLE");
    if (enable && strcmp(enable, "1") != 0 && name_find(enable, off) == NAME_NOT_FOUND)
        reader_warn(&(struct reader){.messages = messages, .source = OWN_PREFIX "ENABLE"},
                    "\"%.80s\" does not switch the layer on: the loader accepts only " OWN_PREFIX "ENABLE=1",
                    enable);
    const char *disable = platform_environment(OWN_PREFIX "DISABLE");
    if (disable && name_find(disable, off) != NAME_NOT_FOUND)
        reader_warn(&(struct reader){.messages = messages, .source = OWN_PREFIX "DISABLE"},
                    "\"%.80s\" switches the layer off, as any value does: unset the variable", disable);
}

void environment_warn_of_mistakes(struct config_messages *messages)
{
    check_switches(messages);
    const char *const prefixes[] = {OWN_PREFIX, derived_prefixes[0], derived_prefixes[1]};
    const char *entry;
    for (size_t index = 0; (entry = platform_environment_entry(index)); index++) {
        size_t length = strcspn(entry, "=");
        for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++) {
            if (!starts_like(entry, prefixes[i]) || starts_like(entry, LAUNCHER_PREFIX))
                continue;
            char name[CONFIG_VARIABLE_MAX] = "";
            text_append(name, sizeof name, "%.*s", (int)length, entry);
            if (platform_environment(name))
                check_name(messages, name, prefixes[i]);
        }
    }
}
