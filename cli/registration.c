#include "cli/registration.h"

#include <errno.h>
#include <string.h>

#include "cli/platform.h"
#include "layer/base/config/names.h"
#include "layer/base/path.h"

#define KEY_COUNT 4

static struct layer_key key_at(size_t index, bool machine)
{
    return (struct layer_key){machine, index & 1, index & 2 ? 32 : 64};
}

static bool is_of_the_layer(const char *manifest, struct layer_key key)
{
    char name[sizeof MANIFEST_NAME + 8];
    snprintf(name, sizeof name, MANIFEST_NAME, key.bits);
    return name_equals(path_last_part(manifest), name);
}

struct search {
    struct layer_key key;
    const char *own; // this installation's manifest, or NULL
    bool has_own;
    char other[PLATFORM_PATH_MAX];
};

static bool examine_entry(void *context, const char *manifest, bool enabled)
{
    struct search *search = context;
    if (search->own && platform_same_file(manifest, search->own))
        search->has_own |= enabled;
    else if (is_of_the_layer(manifest, search->key))
        snprintf(search->other, sizeof search->other, "%s", manifest);
    return true;
}

struct registration registration_read(const char *data_directory, bool machine)
{
    struct registration registration = {.is_ours = true};
    for (size_t i = 0; i < KEY_COUNT; i++) {
        char own[MANIFEST_PATH_MAX];
        struct search search = {.key = key_at(i, machine), .own = own};
        if (!installation_manifest(data_directory, search.key.implicit, search.key.bits, own))
            continue;
        os_list_registered(search.key, examine_entry, &search);
        registration.is_ours &= search.has_own;
        if (*search.other)
            memcpy(registration.other, search.other, sizeof search.other);
    }
    return registration;
}

bool registration_exists(bool machine)
{
    struct search search = {0};
    for (size_t i = 0; i < KEY_COUNT; i++) {
        search.key = key_at(i, machine);
        os_list_registered(search.key, examine_entry, &search);
    }
    return *search.other;
}

int registration_remove(bool machine, unsigned *count)
{
    *count = 0;
    // One at a time, since a removal renumbers the rest.
    for (size_t i = 0; i < KEY_COUNT;) {
        struct search search = {.key = key_at(i, machine)};
        os_list_registered(search.key, examine_entry, &search);
        int error = *search.other ? os_set_registered(search.key, search.other, false) : 0;
        if (error)
            return error;
        *count += *search.other != '\0';
        i += !*search.other;
    }
    return 0;
}

int registration_write(const char *data_directory, bool machine)
{
    char plain[PLATFORM_PATH_MAX];
    if (!os_plain_path(data_directory, plain))
        return EILSEQ;
    unsigned removed;
    int error = registration_remove(machine, &removed);
    for (size_t i = 0; !error && i < KEY_COUNT; i++) {
        struct layer_key key = key_at(i, machine);
        char manifest[MANIFEST_PATH_MAX];
        if (installation_manifest(plain, key.implicit, key.bits, manifest))
            error = os_set_registered(key, manifest, true);
    }
    if (error)
        registration_remove(machine, &removed);
    return error;
}
