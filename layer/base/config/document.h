// JSON as people write it: with comments and trailing commas.
#pragma once

#include <jansson.h>
#include <vulkan/vulkan_core.h>

#include "layer/base/config/reader.h"

#define DOCUMENT_DEPTH_MAX 32

// Any number but a short integer arrives as a string. Text with nothing but comments is an empty object.
VkResult document_parse(const struct reader *reader, const char *text, json_t **root);
