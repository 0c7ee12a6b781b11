#include "layer/base/vulkan/names.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "names.inc"

// For a value that they do not know, the utilities return "Unhandled" and the type.
static struct vulkan_name enum_name(const char *found, const char *type, int value)
{
    struct vulkan_name name;
    if (strncmp(found, "VK_", 3) == 0)
        snprintf(name.text, sizeof name.text, "%s", found);
    else
        snprintf(name.text, sizeof name.text, "%s %d", type, value);
    return name;
}

struct vulkan_name result_name(VkResult result)
{
    return enum_name(string_VkResult(result), "VkResult", result);
}

struct vulkan_name format_name(VkFormat format)
{
    return enum_name(string_VkFormat(format), "VkFormat", (int)format);
}

struct vulkan_name structure_type_name(VkStructureType type)
{
    return enum_name(string_VkStructureType(type), "VkStructureType", (int)type);
}

// Appends the bit's name without the prefix and "_BIT". Returns the bit if it did, and otherwise 0.
static uint32_t append_flag(struct vulkan_name *list, uint32_t bit, const char *found, const char *prefix)
{
    size_t used = strlen(list->text);
    const char *suffix = strstr(found, "_BIT");
    if (!suffix || used + strlen(found) + sizeof "|0xffffffffffffffff" > sizeof list->text)
        return 0;
    found += strlen(prefix);
    snprintf(list->text + used, sizeof list->text - used, "%s%.*s%s", used ? "|" : "", (int)(suffix - found),
             found, suffix + strlen("_BIT"));
    return bit;
}

#define DEFINE_FLAG_NAMES(function, type, bits, prefix)                                                      \
    struct vulkan_name function(type flags)                                                                  \
    {                                                                                                        \
        struct vulkan_name list = {""};                                                                      \
        uint64_t rest = flags;                                                                               \
        for (uint32_t bit = 1; bit <= INT32_MAX; bit <<= 1)                                                  \
            rest -= rest & bit ? append_flag(&list, bit, string_##bits((bits)bit), prefix) : 0;              \
        size_t used = strlen(list.text);                                                                     \
        if (rest || !used)                                                                                   \
            snprintf(list.text + used, sizeof list.text - used, "%s%#" PRIx64, used ? "|" : "", rest);       \
        return list;                                                                                         \
    }

DEFINE_FLAG_NAMES(memory_property_names, VkMemoryPropertyFlags, VkMemoryPropertyFlagBits,
                  "VK_MEMORY_PROPERTY_")
DEFINE_FLAG_NAMES(heap_flag_names, VkMemoryHeapFlags, VkMemoryHeapFlagBits, "VK_MEMORY_HEAP_")
DEFINE_FLAG_NAMES(buffer_usage_names, uint64_t, VkBufferUsageFlagBits, "VK_BUFFER_USAGE_")
DEFINE_FLAG_NAMES(image_usage_names, uint64_t, VkImageUsageFlagBits, "VK_IMAGE_USAGE_")
