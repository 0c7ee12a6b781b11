// Programs that read new memory before they write it, and count on the driver to have cleared it.
#pragma once

#include <stdbool.h>
#include <vulkan/vulkan_core.h>

// `application` may be NULL.
bool program_counts_on_zeros(const VkApplicationInfo *application);
