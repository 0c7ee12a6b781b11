#include "tests/config/machine.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "layer/base/config/fields.h"

#define ENTRIES_MAX 32

struct config loaded;
struct config_details details;

// Files and variables share the list, since no variable has a file's name.
static struct entry {
    const char *name;
    const char *bytes;
    size_t length;
    int error;
} entries[ENTRIES_MAX];

static int allocations_until_failure = -1;
static int live_allocations;

static struct entry *entry_find(const char *name)
{
    for (struct entry *entry = entries; entry < entries + ENTRIES_MAX; entry++)
        if (!entry->name || strcmp(entry->name, name) == 0)
            return entry;
    abort();
}

int machine_reset(void **state)
{
    (void)state;
    memset(entries, 0, sizeof entries);
    allocations_until_failure = -1;
    machine_set_variable(PLATFORM_HOME_VARIABLE, "/home/user");
    machine_set_variable("APPDATA", "C:\\Roaming");
    return 0;
}

void machine_set_bytes(const char *path, const void *bytes, size_t length)
{
    *entry_find(path) = (struct entry){path, bytes, length, 0};
}

void machine_set_file(const char *path, const char *text)
{
    machine_set_bytes(path, text, strlen(text));
}

void machine_set_variable(const char *name, const char *value)
{
    machine_set_file(name, value);
}

void machine_set_error(const char *path, int error)
{
    *entry_find(path) = (struct entry){.name = path, .error = error};
}

void machine_fail_allocation(int count)
{
    allocations_until_failure = count;
}

static bool allocation_fails(void)
{
    return allocations_until_failure >= 0 && allocations_until_failure-- == 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker chooses these names.
void *__real_malloc(size_t size), *__wrap_malloc(size_t size);
void __real_free(void *pointer), __wrap_free(void *pointer);
json_t *__real_json_loads(const char *text, size_t flags, json_error_t *error);
json_t *__wrap_json_loads(const char *text, size_t flags, json_error_t *error);
const char *__wrap_platform_environment(const char *name);
const char *__wrap_platform_environment_entry(size_t index);
int __wrap_platform_read_file(const char *path, size_t limit, char **bytes, size_t *length);

void *__wrap_malloc(size_t size)
{
    if (allocation_fails())
        return NULL;
    live_allocations++;
    return __real_malloc(size);
}

void __wrap_free(void *pointer)
{
    live_allocations -= pointer != NULL;
    __real_free(pointer);
}

// As jansson reports a failed allocation.
json_t *__wrap_json_loads(const char *text, size_t flags, json_error_t *error)
{
    if (allocation_fails()) {
        *error = (json_error_t){.line = -1};
        return NULL;
    }
    // A jansson that is linked in calls the wrapped malloc too.
    int remaining = allocations_until_failure;
    allocations_until_failure = -1;
    json_t *root = __real_json_loads(text, flags, error);
    allocations_until_failure = remaining;
    return root;
}

const char *__wrap_platform_environment(const char *name)
{
    const struct entry *entry = entry_find(name);
    return entry->length ? entry->bytes : NULL;
}

// The library reads only the name.
const char *__wrap_platform_environment_entry(size_t index)
{
    return index < ENTRIES_MAX ? entries[index].name : NULL;
}

int __wrap_platform_read_file(const char *path, size_t limit, char **bytes, size_t *length)
{
    const struct entry *entry = entry_find(path);
    if (!entry->name || entry->error)
        return entry->name ? entry->error : ENOENT;
    if (entry->length > limit)
        return EFBIG;
    // With no byte to spare, so that a sanitizer sees a read past the end.
    *bytes = __wrap_malloc(entry->length ? entry->length : 1);
    if (!*bytes)
        return ENOMEM;
    memcpy(*bytes, entry->bytes, entry->length);
    *length = entry->length;
    return 0;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

VkResult machine_load(const struct config_request *request)
{
    int before = live_allocations;
    VkResult result = config_load(request ? request : &(struct config_request){0}, &loaded, &details);
    if (live_allocations != before)
        abort();
    return result;
}

VkResult machine_load_text(const char *text)
{
    machine_set_file(MACHINE_CONFIG, text);
    return machine_load(NULL);
}

static uint32_t key_index(const char *name)
{
    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++)
        if (strcmp(config_key_name(key), name) == 0)
            return key;
    abort();
}

const char *loaded_value(const char *key)
{
    static char text[CONFIG_VALUE_MAX];
    config_format_value(&loaded, key_index(key), text);
    return text;
}

const char *loaded_origin(const char *key)
{
    static char text[CONFIG_ORIGIN_MAX];
    config_format_origin(&details, key_index(key), text);
    return text;
}
