// Text files as editors save them.
#pragma once

#include <vulkan/vulkan_core.h>

#include "layer/base/config/reader.h"

// Turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark and with any line ends, into a string
// whose lines end in \n. The caller frees it. Bytes that are not UTF-8 are kept: they may be in a comment.
VkResult encoding_decode(const struct reader *reader, const char *bytes, size_t length, char **text);
