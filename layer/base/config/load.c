#include "layer/base/config/load.h"

#include <stdlib.h>
#include <string.h>

#include "layer/base/config/document.h"
#include "layer/base/config/encoding.h"
#include "layer/base/config/environment.h"
#include "layer/base/config/fields.h"
#include "layer/base/config/files.h"
#include "layer/base/config/layer_settings.h"
#include "layer/base/config/names.h"
#include "layer/base/config/paths.h"
#include "layer/base/embedding.h"
#include "layer/base/path.h"

#define LAYER_SETTINGS_SOURCE "VK_EXT_layer_settings"
#define EMBEDDED_SOURCE "vkEmbedAllocatorVMA"
#define OUT_OF_MEMORY_MESSAGE "out of memory while reading the config"

#define ANY_GPU_INDEX UINT32_MAX

// Empty for any.
struct program_match {
    char executable[PLATFORM_PATH_MAX];
    char application[VK_MAX_DESCRIPTION_SIZE];
    char gpu[VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];
    uint32_t gpu_index;
};

static const struct field program_fields[] = {
    {"executable", &field_program_path, offsetof(struct program_match, executable), .max = PLATFORM_PATH_MAX},
    {"application", &field_text, offsetof(struct program_match, application), .max = VK_MAX_DESCRIPTION_SIZE},
    {"gpu", &field_text, offsetof(struct program_match, gpu), .max = VK_MAX_PHYSICAL_DEVICE_NAME_SIZE},
    {"gpu_index", &field_count, offsetof(struct program_match, gpu_index), .max = CONFIG_MAX_GPUS - 1},
};

const struct field_table config_program_keys = FIELD_TABLE(program_fields);

static void record_origin(struct config_details *details, uint32_t keys, enum config_source source,
                          size_t section)
{
    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++)
        if (keys & 1u << key)
            details->origins[key] = (struct config_origin){source, (uint32_t)section};
}

static bool path_matches(const char *path, const char *pattern)
{
    const char *slash = strrchr(path, '/');
    return name_fits(slash && !strchr(pattern, '/') ? slash + 1 : path, pattern);
}

// Wine's executable is the same for every program, and its first argument names the Windows one.
static bool windows_program_matches(const char *command, const char *pattern)
{
    size_t length = strlen(command);
    if (length < strlen(".exe") || !name_equals(command + length - strlen(".exe"), ".exe"))
        return false;
    const char *backslash = strrchr(command, '\\');
    return path_matches(backslash && !strchr(pattern, '\\') ? backslash + 1 : command, pattern);
}

static bool executable_matches(const char *path, const char *pattern)
{
    char folded_path[PLATFORM_PATH_MAX], folded_pattern[PLATFORM_PATH_MAX];
    platform_fold_path(pattern, folded_pattern);
    platform_fold_path(path, folded_path);
    if (path_matches(folded_path, folded_pattern))
        return true;
    path_fold_executable(path, folded_path);
    return path_matches(folded_path, folded_pattern);
}

static bool program_matches(const struct program_match *match, const struct config_request *request)
{
    bool executable = !*match->executable ||
                      (request->executable && executable_matches(request->executable, match->executable)) ||
                      (request->command && windows_program_matches(request->command, match->executable));
    return executable && (!*match->application ||
                          (request->application && name_fits(request->application, match->application)));
}

static bool gpu_matches(const struct program_match *match, const struct config_gpu *gpu)
{
    return gpu && (!*match->gpu || name_fits(gpu->name, match->gpu)) &&
           (match->gpu_index == ANY_GPU_INDEX || match->gpu_index == gpu->index);
}

// Every section is checked, so that a mistake shows at once and not only when its program runs.
static bool read_section(const struct reader *reader, json_t *section, const struct config_request *request,
                         struct config *config, uint32_t *applied)
{
    struct config changed = *config;
    struct field_other others[] = {{.name = "match"}, {0}};
    uint32_t given;
    if (!fields_read_object(reader, &config_keys, section, &changed, others, &given))
        return false;

    struct program_match match = {.gpu_index = ANY_GPU_INDEX};
    struct reader here = reader_at_key(reader, others[0].name);
    if (others[0].value &&
        !fields_read_object(&here, &config_program_keys, others[0].value, &match, NULL, NULL))
        return false;
    bool names_gpu = *match.gpu || match.gpu_index != ANY_GPU_INDEX;
    if (!*match.executable && !*match.application && !names_gpu)
        return reader_fail(&here, "needs an executable or an application, or a gpu or a gpu_index, as in "
                                  "{ \"executable\": \"vkcube\" }");
    if (!program_matches(&match, request))
        return true;
    if (!names_gpu || gpu_matches(&match, request->gpu)) {
        *config = changed;
        *applied = given;
    }
    config->depends_on_gpu |= names_gpu;
    return true;
}

static bool read_root(const struct reader *reader, json_t *root, const struct config_request *request,
                      struct config *config, struct config_details *details)
{
    struct field_other others[] = {{.name = "programs"}, {.name = "$schema"}, {0}};
    uint32_t given;
    if (!fields_read_object(reader, &config_keys, root, config, others, &given))
        return false;
    record_origin(details, given, CONFIG_FROM_FILE, 0);

    json_t *sections = others[0].value;
    struct reader list = reader_at_key(reader, others[0].name);
    if (sections && !json_is_array(sections))
        return reader_fail(&list, "must be a list: [ { \"match\": { \"executable\": ... }, ... } ]");
    for (size_t i = 0; i < json_array_size(sections); i++) {
        struct reader here = reader_at_index(&list, i);
        uint32_t applied = 0;
        if (!read_section(&here, json_array_get(sections, i), request, config, &applied))
            return false;
        record_origin(details, applied, CONFIG_FROM_SECTION, i);
    }
    return true;
}

static VkResult result_from(bool valid)
{
    return valid ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED;
}

static VkResult apply_text(const char *source, const char *text, const struct config_request *request,
                           struct config *config, struct config_details *details)
{
    const struct reader reader = {.messages = &details->messages, .source = source};
    json_t *root;
    VkResult result = document_parse(&reader, text, &root);
    if (result == VK_SUCCESS)
        result = result_from(read_root(&reader, root, request, config, details));
    json_decref(root);
    return result;
}

static VkResult apply_file(const struct config_request *request, struct config *config,
                           struct config_details *details)
{
    char *text;
    VkResult result = files_read_config(request, &details->messages, details->file, &text);
    if (text)
        result = apply_text(details->file, text, request, config, details);
    free(text);
    return result;
}

static bool apply_chain(const void *chain, struct config *config, struct config_details *details)
{
    const struct reader reader = {.messages = &details->messages, .source = LAYER_SETTINGS_SOURCE};
    uint32_t given = 0;
    bool valid = layer_settings_read_chain(&reader, chain, config, &given);
    record_origin(details, given, CONFIG_FROM_LAYER_SETTINGS, 0);
    return valid;
}

static VkResult apply_settings_file(struct config *config, struct config_details *details)
{
    char *text;
    VkResult result = files_read_layer_settings(&details->messages, details->settings_file, &text);
    if (!text)
        return result;
    const struct reader reader = {.messages = &details->messages, .source = details->settings_file};
    uint32_t given = 0;
    result = result_from(layer_settings_read_text(&reader, text, config, &given));
    record_origin(details, given, CONFIG_FROM_SETTINGS_FILE, 0);
    free(text);
    return result;
}

static bool apply_environment(struct config *config, struct config_details *details)
{
    environment_warn_of_mistakes(&details->messages);
    if (!environment_read(&details->messages, config, details->variables))
        return false;
    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++)
        if (*details->variables[key])
            record_origin(details, 1u << key, CONFIG_FROM_ENVIRONMENT, 0);
    return true;
}

static bool stats_file_is_an_input(const struct config *config, const struct config_details *details)
{
    return *config->stats_file && (platform_same_file(config->stats_file, details->file) ||
                                   platform_same_file(config->stats_file, details->settings_file));
}

// The two keys may come from different sources, so this waits until all are read.
static bool check_guard_margin(const struct config *config, struct config_details *details)
{
    char origin[CONFIG_ORIGIN_MAX];
    const struct reader reader = {.messages = &details->messages, .source = origin, .path = "guard_margin"};
    config_format_origin(details, (uint32_t)fields_find(&reader, &config_keys, reader.path), origin);
    if (config->guard_margin >= config->block_size)
        return reader_fail(&reader, "must be less than block_size");
    for (const struct config_pool *pool = config->pools; pool < config->pools + config->pool_count; pool++)
        if (pool->block_size && config->guard_margin >= pool->block_size)
            return reader_fail(&reader, "must be less than the block_size of the pool \"%s\"", pool->name);
    return true;
}

static VkResult load_for_layer(const struct config_request *request, struct config *config,
                               struct config_details *details)
{
    VkResult result = apply_file(request, config, details);
    if (result == VK_SUCCESS)
        result = result_from(apply_chain(request->chain, config, details));
    if (result == VK_SUCCESS)
        result = apply_settings_file(config, details);
    if (result == VK_SUCCESS)
        result = result_from(apply_environment(config, details) && check_guard_margin(config, details));
    return result;
}

static VkResult apply_programs_own(const struct config_request *request, struct config *config,
                                   struct config_details *details)
{
    text_append(details->file, sizeof details->file, EMBEDDED_SOURCE);
    // It may be one of the program's files, read as it is.
    const struct reader reader = {.messages = &details->messages, .source = details->file};
    char *text = NULL;
    VkResult result = encoding_decode(&reader, request->embedded, strlen(request->embedded), &text);
    if (result == VK_SUCCESS)
        result = apply_text(details->file, text, request, config, details);
    free(text);
    if (result == VK_SUCCESS)
        result =
            result_from(apply_chain(request->chain, config, details) && check_guard_margin(config, details));
    return result;
}

// Variables come on top of the program's settings, which is how `vma-layer run` reaches it. Nothing that a
// player gets wrong may stop the program, so with a mistake in them they are all left out.
static VkResult load_for_embedding(const struct config_request *request, struct config *config,
                                   struct config_details *details)
{
    VkResult result = apply_programs_own(request, config, details);
    if (result != VK_SUCCESS)
        return result;
    struct config changed = *config;
    if (platform_environment("VMA_LAYER_CONFIG"))
        result = apply_file(request, &changed, details);
    if (result == VK_SUCCESS && apply_environment(&changed, details) &&
        check_guard_margin(&changed, details)) {
        *config = changed;
        return VK_SUCCESS;
    }
    reader_warn(&(struct reader){.messages = &details->messages, .source = ""},
                "only the program's own settings apply, because of %s",
                *details->messages.error ? details->messages.error : "a lack of memory");
    *details->messages.error = '\0';
    return VK_SUCCESS;
}

VkResult config_load(const struct config_request *request, struct config *config,
                     struct config_details *details)
{
    memset(config, 0, sizeof *config);
    memset(details, 0, sizeof *details);
    fields_set_defaults(&config_keys, config);

    VkResult result = (request->embedded ? load_for_embedding : load_for_layer)(request, config, details);
    if (result == VK_SUCCESS && stats_file_is_an_input(config, details))
        reader_warn(&(struct reader){.messages = &details->messages, .source = "stats_file"},
                    "%s holds the settings, so no statistics are written there", config->stats_file);
    if (result == VK_ERROR_OUT_OF_HOST_MEMORY)
        text_append(details->messages.error, CONFIG_MESSAGE_MAX, OUT_OF_MEMORY_MESSAGE);
    return result;
}

void config_format_origin(const struct config_details *details, uint32_t key, char text[CONFIG_ORIGIN_MAX])
{
    const struct config_origin *origin = &details->origins[key];
    const char *const names[] = {
        [CONFIG_FROM_DEFAULT] = "default",
        [CONFIG_FROM_FILE] = details->file,
        [CONFIG_FROM_SECTION] = details->file,
        [CONFIG_FROM_LAYER_SETTINGS] = LAYER_SETTINGS_SOURCE,
        [CONFIG_FROM_SETTINGS_FILE] = details->settings_file,
        [CONFIG_FROM_ENVIRONMENT] = details->variables[key],
    };
    *text = '\0';
    text_append(text, CONFIG_ORIGIN_MAX, "%s", names[origin->source]);
    if (origin->source == CONFIG_FROM_SECTION)
        text_append(text, CONFIG_ORIGIN_MAX, ": programs[%u]", origin->section);
}

VkResult config_load_for_gpu(const VkInstanceCreateInfo *info, const struct config_gpu *gpu,
                             struct config *config)
{
    // Off the stack, since the calling thread's may be small.
    struct {
        struct config_details details;
        char executable[PLATFORM_PATH_MAX];
    } *scratch = malloc(sizeof *scratch);
    if (!scratch) {
        log_message(LOG_ERROR, OUT_OF_MEMORY_MESSAGE);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }

    const struct embedding *embedding = embedding_find(info->pNext);
    const struct config_request request = {
        .embedded = embedding ? embedding->config : NULL,
        .executable =
            platform_executable_path(scratch->executable, PLATFORM_PATH_MAX) ? scratch->executable : NULL,
        .command = platform_command(),
        .application = info->pApplicationInfo ? info->pApplicationInfo->pApplicationName : NULL,
        .chain = info->pNext,
        .gpu = gpu,
    };
    VkResult result = config_load(&request, config, &scratch->details);
    if (stats_file_is_an_input(config, &scratch->details))
        *config->stats_file = '\0';
    if (!gpu) {
        // An earlier instance's level must not hide why this one fails.
        log_set_level(result == VK_SUCCESS ? config->log_level : LOG_WARNING);
        log_message(LOG_INFO, "config file: %s", *scratch->details.file ? scratch->details.file : "none");
    }
    if (!gpu || result != VK_SUCCESS)
        config_log_messages(&scratch->details.messages);
    free(scratch);
    return result;
}

VkResult config_load_for_instance(const VkInstanceCreateInfo *info, struct config *config)
{
    return config_load_for_gpu(info, NULL, config);
}
