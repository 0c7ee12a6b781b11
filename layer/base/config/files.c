#include "layer/base/config/files.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "layer/base/config/encoding.h"
#include "layer/base/config/paths.h"
#include "layer/base/path.h"

#define SETTINGS_FILE_NAME "vk_layer_settings.txt"

// A search is a row of tries, each of which does nothing once an earlier one has found a file or failed.
struct search {
    struct config_messages *messages;
    char *path;
    char **text;
    VkResult result;
};

static VkResult explain_error(const struct reader *reader, int error)
{
    if (error == ENOMEM)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (error == EFBIG)
        reader_fail(reader, "is larger than %d MiB", CONFIG_FILE_SIZE_MAX >> 20);
    else
        reader_fail(reader, "cannot be read: %s", strerror(error));
    return VK_ERROR_INITIALIZATION_FAILED;
}

// A service often inherits a HOME that it may not enter, and that must not stop it.
static bool is_absent(int error)
{
    return error == ENOENT || error == ENOTDIR || error == EISDIR || error == ENAMETOOLONG || error == EACCES;
}

static void try_file(struct search *search, const char *start, const char *end, bool required)
{
    if (*search->text || search->result != VK_SUCCESS)
        return;
    const struct reader reader = {.messages = search->messages, .source = search->path};
    char *bytes = NULL;
    size_t length = 0;
    int error = ENAMETOOLONG;
    if (snprintf(search->path, PLATFORM_PATH_MAX, "%s%s", start, end) < PLATFORM_PATH_MAX)
        error = platform_read_file(search->path, CONFIG_FILE_SIZE_MAX, &bytes, &length);

    if (!error) {
        search->result = encoding_decode(&reader, bytes, length, search->text);
        free(bytes);
    } else if (!required && is_absent(error)) {
        if (error == EACCES)
            reader_warn(&reader, "skipped: %s", strerror(error));
        *search->path = '\0';
    } else {
        search->result = explain_error(&reader, error);
    }
}

// The XDG specification says to ignore a relative path.
static void try_user_file(struct search *search, const char *variable, const char *below_home,
                          const char *file)
{
    const char *directory = platform_environment(variable), *home = platform_environment("HOME");
    if (directory && *directory == '/') {
        try_file(search, directory, file, false);
    } else if (home) {
        char end[128] = "";
        text_append(end, sizeof end, "%s%s", below_home, file);
        try_file(search, home, end, false);
    }
}

VkResult files_read_config(const struct config_request *request, struct config_messages *messages,
                           char path[PLATFORM_PATH_MAX], char **text)
{
    *text = NULL;
    struct search search = {messages, path, text, VK_SUCCESS};
    const char *named = request->file ? request->file : platform_environment("VMA_LAYER_CONFIG");
    if (named) {
        char expanded[PLATFORM_PATH_MAX];
        try_file(&search, path_expand_home(named, expanded) ? expanded : named, "", true);
        if (!request->file && *messages->error)
            text_append(messages->error, sizeof messages->error, " (named by VMA_LAYER_CONFIG)");
        return search.result;
    }

    const char *name = request->executable ? path_last_part(request->executable) : NULL;
    if (name != request->executable) {
        char directory[PLATFORM_PATH_MAX];
        snprintf(directory, sizeof directory, "%.*s", (int)(name - request->executable), request->executable);
        try_file(&search, directory, "vma_layer.json", false);
    }
    if (!PLATFORM_IS_WINDOWS) {
        try_user_file(&search, "XDG_CONFIG_HOME", "/.config", "/vma-layer/config.json");
        try_file(&search, "/etc/vma-layer/config.json", "", false);
        return search.result;
    }
    // There is no file for the machine, since any user may make one in ProgramData.
    const char *application_data = platform_environment("APPDATA");
    if (application_data)
        try_file(&search, application_data, "\\vma-layer\\config.json", false);
    return search.result;
}

// In the order in which Khronos's own layers look.
VkResult files_read_layer_settings(struct config_messages *messages, char path[PLATFORM_PATH_MAX],
                                   char **text)
{
    *text = NULL;
    struct search search = {messages, path, text, VK_SUCCESS};
    char registered[PLATFORM_PATH_MAX];
    if (platform_registered_layer_settings(registered))
        try_file(&search, registered, "", false);
    if (!PLATFORM_IS_WINDOWS)
        try_user_file(&search, "XDG_DATA_HOME", "/.local/share", "/vulkan/settings.d/" SETTINGS_FILE_NAME);
    const char *named = platform_environment("VK_LAYER_SETTINGS_PATH");
    if (named) {
        // It names the file or its directory.
        try_file(&search, named, PLATFORM_SEPARATOR SETTINGS_FILE_NAME, false);
        try_file(&search, named, "", false);
    }
    // A process with raised privileges has no HOME, and must not obey a file in its caller's directory.
    if (platform_environment(PLATFORM_HOME_VARIABLE))
        try_file(&search, SETTINGS_FILE_NAME, "", false);
    return search.result;
}
