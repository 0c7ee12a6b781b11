// Finding and reading the files that hold settings. Each function fills in `path` and decodes the file into
// *text, which the caller frees. With no file, that is NULL and the path is empty.
#pragma once

#include "layer/base/config/load.h"

#define CONFIG_FILE_SIZE_MAX (1 << 20)

VkResult files_read_config(const struct config_request *request, struct config_messages *messages,
                           char path[PLATFORM_PATH_MAX], char **text);
VkResult files_read_layer_settings(struct config_messages *messages, char path[PLATFORM_PATH_MAX],
                                   char **text);
