// Loading with the details that a tool shows: which file, where each value came from, what was wrong.
#pragma once

#include "layer/base/config/keys.h"

#define CONFIG_ORIGIN_MAX (PLATFORM_PATH_MAX + 32)

// Every member may be NULL.
struct config_request {
    const char *file;             // NULL: search
    const char *embedded;         // the config of a program that links the allocator; no file is searched for
    const char *executable;       // a path, for the search and for program sections; NULL: none
    const char *command;          // the first argument, for program sections under Wine
    const char *application;      // VkApplicationInfo::pApplicationName
    const void *chain;            // VkInstanceCreateInfo::pNext
    const struct config_gpu *gpu; // NULL: no section that names a GPU applies
};

// Later ones win.
enum config_source {
    CONFIG_FROM_DEFAULT,
    CONFIG_FROM_FILE,
    CONFIG_FROM_SECTION,
    CONFIG_FROM_LAYER_SETTINGS,
    CONFIG_FROM_SETTINGS_FILE,
    CONFIG_FROM_ENVIRONMENT,
};

struct config_origin {
    enum config_source source;
    uint32_t section; // index into "programs", for CONFIG_FROM_SECTION
};

struct config_details {
    char file[PLATFORM_PATH_MAX];                          // empty if there is none
    char settings_file[PLATFORM_PATH_MAX];                 // vk_layer_settings.txt, likewise
    char variables[CONFIG_KEY_COUNT][CONFIG_VARIABLE_MAX]; // for CONFIG_FROM_ENVIRONMENT
    struct config_origin origins[CONFIG_KEY_COUNT];
    struct config_messages messages;
};

// As config_load_for_instance, but it logs nothing: see details->messages.
VkResult config_load(const struct config_request *request, struct config *config,
                     struct config_details *details);

// "default", a file, a file and its section, "VK_EXT_layer_settings" or the name of a variable.
void config_format_origin(const struct config_details *details, uint32_t key, char text[CONFIG_ORIGIN_MAX]);

// The keys of the match in a program section.
extern const struct field_table config_program_keys;
