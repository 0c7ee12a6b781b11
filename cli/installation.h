// Finds the layer that was installed, or built, with this executable.
#pragma once

#include <stdbool.h>

#include "layer/base/platform.h"

#define LAYER_NAME "VK_LAYER_VMA_suballocator"
#define IMPLICIT_LAYER_NAME "VK_LAYER_VMA_enable"
#define MANIFEST_NAME "VkLayer_vma.%u.json" // with the bits
#define MANIFEST_PATH_MAX (PLATFORM_PATH_MAX + 64)

// Says why when it fails.
bool installation_find(char data_directory[PLATFORM_PATH_MAX]);

// The implicit or explicit manifest for 32-bit or 64-bit programs. False if there is none.
bool installation_manifest(const char *data_directory, bool implicit, unsigned bits,
                           char path[MANIFEST_PATH_MAX]);

// Switches the layer on in the environment, below the user's other implicit layers. Says why when it fails.
bool installation_enable(const char *data_directory);
