#include "layer/base/config/layer_settings.h"

#include <inttypes.h>
#include <string.h>

#include "layer/base/config/fields.h"
#include "layer/base/config/keys.h"
#include "layer/base/config/names.h"

#define LAYER_NAME "VK_LAYER_VMA_suballocator"
#define SETTINGS_PREFIX (&LAYER_NAME[sizeof "VK_LAYER_" - 1])

// One byte more than a value may have, so that a value that was cut short is seen to be too long.
#define JOINED_MAX (CONFIG_VALUE_MAX + 1)

static bool append_real(const struct reader *reader, char *text, double value)
{
    if (!(value >= 0 && value < 0x1p64) || (double)(uint64_t)value != value)
        return reader_fail(reader, "must be a whole number that is not negative");
    text_append(text, JOINED_MAX, "%" PRIu64, (uint64_t)value);
    return true;
}

static bool append_value(const struct reader *reader, char *text, const VkLayerSettingEXT *setting,
                         uint32_t i)
{
    const void *values = setting->pValues;
    switch (setting->type) {
    case VK_LAYER_SETTING_TYPE_BOOL32_EXT:
        text_append(text, JOINED_MAX, "%s", ((const VkBool32 *)values)[i] ? "true" : "false");
        return true;
    case VK_LAYER_SETTING_TYPE_INT32_EXT:
        text_append(text, JOINED_MAX, "%" PRId32, ((const int32_t *)values)[i]);
        return true;
    case VK_LAYER_SETTING_TYPE_INT64_EXT:
        text_append(text, JOINED_MAX, "%" PRId64, ((const int64_t *)values)[i]);
        return true;
    case VK_LAYER_SETTING_TYPE_UINT32_EXT:
        text_append(text, JOINED_MAX, "%" PRIu32, ((const uint32_t *)values)[i]);
        return true;
    case VK_LAYER_SETTING_TYPE_UINT64_EXT:
        text_append(text, JOINED_MAX, "%" PRIu64, ((const uint64_t *)values)[i]);
        return true;
    case VK_LAYER_SETTING_TYPE_FLOAT32_EXT:
        return append_real(reader, text, ((const float *)values)[i]);
    case VK_LAYER_SETTING_TYPE_FLOAT64_EXT:
        return append_real(reader, text, ((const double *)values)[i]);
    case VK_LAYER_SETTING_TYPE_STRING_EXT:
        if (!((const char *const *)values)[i])
            return reader_fail(reader, "has a NULL string");
        text_append(text, JOINED_MAX, "%s", ((const char *const *)values)[i]);
        return true;
    default:
        return reader_fail(reader, "has the unknown type %d", (int)setting->type);
    }
}

// Several values are joined by commas, as they would be in a variable.
static bool read_setting(const struct reader *reader, const VkLayerSettingEXT *setting,
                         const struct field *field, struct config *config)
{
    struct reader here = reader_at_key(reader, field->name);
    if (setting->valueCount > 0 && !setting->pValues)
        return reader_fail(&here, "has a valueCount but no pValues");
    if (field->type->read_json == field_read_string && setting->type != VK_LAYER_SETTING_TYPE_STRING_EXT)
        return reader_fail(&here, "must be a string");
    char text[JOINED_MAX] = "";
    for (uint32_t i = 0; i < setting->valueCount; i++) {
        text_append(text, sizeof text, "%s", i ? "," : "");
        if (!append_value(&here, text, setting, i))
            return false;
    }
    return field_read_text(&here, field, text, config);
}

bool layer_settings_read_chain(const struct reader *reader, const void *chain, struct config *config,
                               uint32_t *given)
{
    for (const VkBaseInStructure *link = chain; link; link = link->pNext) {
        if (link->sType != VK_STRUCTURE_TYPE_LAYER_SETTINGS_CREATE_INFO_EXT)
            continue;
        const VkLayerSettingsCreateInfoEXT *info = (const VkLayerSettingsCreateInfoEXT *)link;
        for (uint32_t i = 0; i < info->settingCount; i++) {
            const VkLayerSettingEXT *setting = &info->pSettings[i];
            if (!setting->pLayerName || !setting->pSettingName ||
                !name_equals(setting->pLayerName, LAYER_NAME))
                continue;
            size_t key = fields_find(reader, &config_keys, setting->pSettingName);
            // The specification says that the first of two settings with one name is used.
            if (key == NAME_NOT_FOUND || *given & 1u << key)
                continue;
            if (!read_setting(reader, setting, &config_keys.fields[key], config))
                return false;
            *given |= 1u << key;
        }
    }
    return true;
}

bool layer_settings_read_text(const struct reader *reader, char *text, struct config *config, uint32_t *given)
{
    // As in Khronos's reader, the last line for a key is the only one that counts.
    char *values[CONFIG_KEY_COUNT] = {0};
    for (char *rest = text; rest;) {
        char *line = name_split(&rest, '\n');
        char *value = name_split(&line, '#');
        char *name = name_split(&value, '=');
        if (!name_equals(name_split(&name, '.'), SETTINGS_PREFIX) || !name)
            continue;
        size_t key = fields_find(reader, &config_keys, name);
        if (key == NAME_NOT_FOUND)
            continue;
        struct reader here = reader_at_key(reader, config_key_name((uint32_t)key));
        if (!value)
            return reader_fail(&here, "has no = and value");
        values[key] = name_unquote(name_trim(value));
    }
    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++) {
        const struct field *field = &config_keys.fields[key];
        if (!values[key] || field_is_untouched(field, values[key]))
            continue;
        struct reader here = reader_at_key(reader, field->name);
        if (!field_read_text(&here, field, values[key], config))
            return false;
        *given |= 1u << key;
    }
    return true;
}
