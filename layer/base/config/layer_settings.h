// The two ways in which Vulkan passes settings to any layer. Both set a bit in *given for each key they set.
#pragma once

#include "layer/base/config/config.h"
#include "layer/base/config/reader.h"

// Headers older than the extension lack these. Their layout is fixed by the specification.
#ifndef VK_EXT_layer_settings
#define VK_STRUCTURE_TYPE_LAYER_SETTINGS_CREATE_INFO_EXT ((VkStructureType)1000496000)

typedef enum VkLayerSettingTypeEXT {
    VK_LAYER_SETTING_TYPE_BOOL32_EXT,
    VK_LAYER_SETTING_TYPE_INT32_EXT,
    VK_LAYER_SETTING_TYPE_INT64_EXT,
    VK_LAYER_SETTING_TYPE_UINT32_EXT,
    VK_LAYER_SETTING_TYPE_UINT64_EXT,
    VK_LAYER_SETTING_TYPE_FLOAT32_EXT,
    VK_LAYER_SETTING_TYPE_FLOAT64_EXT,
    VK_LAYER_SETTING_TYPE_STRING_EXT,
    VK_LAYER_SETTING_TYPE_MAX_ENUM_EXT = 0x7fffffff,
} VkLayerSettingTypeEXT;

typedef struct VkLayerSettingEXT {
    const char *pLayerName;
    const char *pSettingName;
    VkLayerSettingTypeEXT type;
    uint32_t valueCount;
    const void *pValues;
} VkLayerSettingEXT;

typedef struct VkLayerSettingsCreateInfoEXT {
    VkStructureType sType;
    const void *pNext;
    uint32_t settingCount;
    const VkLayerSettingEXT *pSettings;
} VkLayerSettingsCreateInfoEXT;
#endif

// VK_EXT_layer_settings, from VkInstanceCreateInfo::pNext.
bool layer_settings_read_chain(const struct reader *reader, const void *chain, struct config *config,
                               uint32_t *given);

// The text of vk_layer_settings.txt, which Vulkan Configurator writes. It is split in place.
bool layer_settings_read_text(const struct reader *reader, char *text, struct config *config,
                              uint32_t *given);
