// A pretended machine for the config library: its files, its environment, and allocations that can fail.
#pragma once

#include "layer/base/config/load.h"

#ifdef _WIN32
#define MACHINE_CONFIG "C:\\Roaming\\vma-layer\\config.json"
#define MACHINE_SETTINGS "vk_layer_settings.txt"
#else
#define MACHINE_CONFIG "/etc/vma-layer/config.json"
#define MACHINE_SETTINGS "/home/user/.local/share/vulkan/settings.d/vk_layer_settings.txt"
#endif

// What the last machine_load gave.
extern struct config loaded;
extern struct config_details details;

// Leaves no files, and only the variables for the user's folders. It fits cmocka's setup.
int machine_reset(void **state);

// These keep the pointers. A later call for the same name replaces the earlier.
void machine_set_variable(const char *name, const char *value);
void machine_set_bytes(const char *path, const void *bytes, size_t length);
void machine_set_file(const char *path, const char *text);
void machine_set_error(const char *path, int error);

// Fails one allocation, after `count` have succeeded.
void machine_fail_allocation(int count);

// Aborts if the load leaks. `request` may be NULL.
VkResult machine_load(const struct config_request *request);
VkResult machine_load_text(const char *text);

// Of the last load. The text lasts until the next call.
const char *loaded_value(const char *key);
const char *loaded_origin(const char *key);
