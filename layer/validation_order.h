// The validation layer wraps handles, and does not know the extension's commands. Above us, it lets wrapped
// handles reach those commands, and crashes on the ones that they return.
#pragma once

#include <stdbool.h>

#include <vulkan/vulkan_core.h>

#define VALIDATION_LAYER_NAME "VK_LAYER_KHRONOS_validation"

// Call it from vkCreateDevice. The loader tells a layer nothing of those above it, so it looks at its
// callers.
bool validation_is_above(void);
// Whether the program itself puts it above us.
bool validation_is_named_first(const VkInstanceCreateInfo *info);
