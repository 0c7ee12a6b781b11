#include "cli/installation.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/platform.h"
#include "layer/base/log.h"

// What an unset XDG_DATA_DIRS means. Drivers are found through it too.
#define DEFAULT_DATA_DIRECTORIES "/usr/local/share:/usr/share"
// Its manifest is always on. The loader finds it last, and so puts it below the other implicit layers.
#define RUN_DIRECTORY "/vma-layer/run"

bool installation_manifest(const char *data_directory, unsigned bits, char path[MANIFEST_PATH_MAX])
{
    snprintf(path, MANIFEST_PATH_MAX, "%s" IMPLICIT_MANIFEST_DIRECTORY "/VkLayer_vma.%u.json", data_directory,
             bits);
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
    *strrchr(executable, '/') = '\0';
    const char *directory = executable;
    // The second is the build tree's layout.
    static const char *const candidates[] = {DATA_DIRECTORY_FROM_BINARY, "../share"};
    for (size_t i = 0; i < sizeof candidates / sizeof candidates[0]; i++) {
        char path[MANIFEST_PATH_MAX];
        snprintf(path, sizeof path, "%s/%s", directory, candidates[i]);
        if (os_resolve_path(path, data_directory) && (installation_manifest(data_directory, 64, path) ||
                                                      installation_manifest(data_directory, 32, path)))
            return true;
    }
    log_message(LOG_ERROR,
                "the layer's manifest is not in %s/" DATA_DIRECTORY_FROM_BINARY IMPLICIT_MANIFEST_DIRECTORY
                "; install vma-layer again, and link to the executable rather than copy it",
                directory);
    return false;
}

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

bool installation_enable(const char *data_directory)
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
    size_t size = strlen(others) + 2 * strlen(data_directory) + sizeof "::" RUN_DIRECTORY;
    char *joined = malloc(size);
    if (joined)
        snprintf(joined, size, "%s%s%s:%s" RUN_DIRECTORY, listed ? "" : data_directory, listed ? "" : ":",
                 others, data_directory);
    int error = joined ? os_set_variable("XDG_DATA_DIRS", joined) : ENOMEM;
    free(joined);
    // For a wrapper that replaces XDG_DATA_DIRS. Otherwise the copy that this loads only stands by.
    if (!error)
        error = os_set_variable("VMA_LAYER_ENABLE", "1");
    if (error)
        log_message(LOG_ERROR, "cannot set the environment: %s", strerror(error));
    return !error;
}
