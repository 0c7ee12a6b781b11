#include "cli/installation.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/platform.h"
#include "layer/base/log.h"
#include "layer/base/path.h"

bool installation_manifest(const char *data_directory, bool implicit, unsigned bits,
                           char path[MANIFEST_PATH_MAX])
{
    snprintf(path, MANIFEST_PATH_MAX,
             "%s" PLATFORM_SEPARATOR "vulkan" PLATFORM_SEPARATOR
             "%s_layer.d" PLATFORM_SEPARATOR MANIFEST_NAME,
             data_directory, implicit ? "implicit" : "explicit", bits);
    FILE *file = os_open_file(path, "r");
    return file && fclose(file) == 0;
}

bool installation_find(char data_directory[PLATFORM_PATH_MAX])
{
    char executable[PLATFORM_PATH_MAX];
    if (!platform_executable_path(executable, sizeof executable)) {
        log_message(LOG_ERROR, "cannot find this executable, and so its layer: is /proc mounted?");
        return false;
    }
    executable[path_last_part(executable) - executable - 1] = '\0';
    const char *directory = executable;
    // The second is the build tree's layout.
    static const char *const candidates[] = {DATA_DIRECTORY_FROM_BINARY, "../share"};
    for (size_t i = 0; i < sizeof candidates / sizeof candidates[0]; i++) {
        char path[MANIFEST_PATH_MAX];
        snprintf(path, sizeof path, "%s/%s", directory, candidates[i]);
        if (os_resolve_path(path, data_directory) && (installation_manifest(data_directory, true, 64, path) ||
                                                      installation_manifest(data_directory, true, 32, path)))
            return true;
    }
    log_message(
        LOG_ERROR,
        "the layer's manifest is not in %s/" DATA_DIRECTORY_FROM_BINARY "/vulkan/implicit_layer.d; %s",
        directory,
        PLATFORM_IS_WINDOWS ? "unpack the whole zip, and leave the executable in its folder"
                            : "install vma-layer again, and link to the executable rather than copy it");
    return false;
}

// Sets the variable to the texts, one after another. They end with NULL.
static bool export_joined(const char *name, const char *const *texts)
{
    size_t size = 1;
    for (size_t i = 0; texts[i]; i++)
        size += strlen(texts[i]);
    char *joined = malloc(size);
    for (size_t i = 0, length = 0; joined && texts[i]; i++)
        length += (size_t)snprintf(joined + length, size - length, "%s", texts[i]);
    int error = joined ? os_set_variable(name, joined) : ENOMEM;
    free(joined);
    if (error)
        log_message(LOG_ERROR, "cannot set the environment: %s", strerror(error));
    return !error;
}

#ifdef _WIN32

static bool export_first(const char *name, const char *entry)
{
    const char *others = platform_environment(name);
    return export_joined(name, (const char *[]){entry, others ? ";" : NULL, others, NULL});
}

// As an explicit layer, which comes below all implicit ones. The variable for implicit layers would put it
// above them, and only loaders from 1.3.296 on know it.
static bool show_to_loader(const char *data_directory)
{
    char plain[PLATFORM_PATH_MAX];
    // Unlike the registry, a variable can carry any letter.
    const char *directory = os_plain_path(data_directory, plain) ? plain : data_directory;
    if (strchr(directory, ';')) {
        log_message(LOG_ERROR, "the Vulkan loader cannot search %s, which has a semicolon in it", directory);
        return false;
    }
    // The first makes the loader ignore the second.
    const char *variable = platform_environment("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH";
    for (unsigned bits = 32; bits <= 64; bits *= 2) {
        char manifest[MANIFEST_PATH_MAX];
        if (installation_manifest(directory, false, bits, manifest) && !export_first(variable, manifest))
            return false;
    }
    return export_first("VK_INSTANCE_LAYERS", LAYER_NAME);
}

#else

// What an unset XDG_DATA_DIRS means. Drivers are found through it too.
#define DEFAULT_DATA_DIRECTORIES "/usr/local/share:/usr/share"
// Its manifest is always on. The loader finds it last, and so puts it below the other implicit layers.
#define RUN_DIRECTORY "/vma-layer/run"

static bool list_contains(const char *list, const char *entry)
{
    while (*list) {
        size_t length = strcspn(list, ":");
        size_t trimmed = length > 1 && list[length - 1] == '/' ? length - 1 : length;
        if (trimmed == strlen(entry) && strncmp(list, entry, trimmed) == 0)
            return true;
        list += length + (list[length] == ':');
    }
    return false;
}

static bool show_to_loader(const char *data_directory)
{
    if (strchr(data_directory, ':')) {
        log_message(LOG_ERROR, "the Vulkan loader cannot search %s, which has a colon in it", data_directory);
        return false;
    }
    const char *others = platform_environment("XDG_DATA_DIRS");
    if (!others)
        others = DEFAULT_DATA_DIRECTORIES;

    // A directory that is listed stays where it is: moving /usr/share would reorder drivers and themes.
    bool listed = list_contains(others, data_directory);
    return export_joined("XDG_DATA_DIRS", (const char *[]){listed ? "" : data_directory, listed ? "" : ":",
                                                           others, ":", data_directory, RUN_DIRECTORY, NULL});
}

#endif

bool installation_enable(const char *data_directory)
{
    // The variable is for a wrapper that replaces the others. Otherwise the copy that it loads only stands
    // by.
    return show_to_loader(data_directory) && export_joined("VMA_LAYER_ENABLE", (const char *[]){"1", NULL});
}
