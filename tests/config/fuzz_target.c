#include "tests/config/fuzz_target.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "layer/base/config/document.h"
#include "layer/base/config/pools.h"
#include "tests/config/machine.h"

#define PROMISE(condition) ((condition) ? (void)0 : (fprintf(stderr, "broken: %s\n", #condition), abort()))

static void check_load(void)
{
    VkResult result = machine_load(&(struct config_request){.executable = "/bin/vkcube", .application = "a"});
    PROMISE(result == (*details.messages.error ? VK_ERROR_INITIALIZATION_FAILED : VK_SUCCESS));
    if (result != VK_SUCCESS)
        return;
    PROMISE(loaded.block_size >= CONFIG_BLOCK_SIZE_MIN && loaded.block_size <= CONFIG_BLOCK_SIZE_MAX);
    PROMISE(loaded.pool_count <= CONFIG_MAX_POOLS);
    for (const struct config_pool *pool = loaded.pools; pool < loaded.pools + loaded.pool_count; pool++)
        PROMISE(*pool->name && pool->match.min_size <= pool->match.max_size && pool->priority <= 1);
    uint64_t limit = config_heap_limit(&loaded, 0, &(VkMemoryHeap){1 << 30, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT});
    PROMISE(limit == UINT64_MAX || limit <= 1 << 30);

    // What is shown can be typed back in.
    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++) {
        static struct config_messages messages;
        char variable[CONFIG_VARIABLE_MAX];
        const char *name = config_key_name(key), *value = loaded_value(name);
        PROMISE(!config_key_variable(key, variable) ||
                config_check_setting(name, value, variable, &messages));
    }
}

// Removing comments and commas must not harm strict JSON, which has none.
static void check_against_jansson(const char *text)
{
    static struct config_messages messages;
    json_t *strict = json_loads(text, JSON_REJECT_DUPLICATES, NULL), *relaxed = NULL;
    if (strict &&
        document_parse(&(struct reader){.messages = &messages, .source = ""}, text, &relaxed) != VK_SUCCESS)
        PROMISE(strstr(messages.error, "nested"));
    PROMISE(!relaxed || strpbrk(text, "0123456789") || json_equal(strict, relaxed));
    json_decref(strict);
    json_decref(relaxed);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    char *text = malloc(length + 1);
    PROMISE(text);
    memcpy(text, bytes, length);
    text[length] = '\0';
    check_against_jansson(text);

    static const char *const names[] = {"VMA_LAYER_HEAP_LIMITS", "VMA_LAYER_GUARD_MARGIN", MACHINE_SETTINGS,
                                        MACHINE_CONFIG};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        machine_reset(NULL);
        machine_set_bytes(names[i], text, length);
        check_load();
    }
    free(text);
    return 0;
}
