#include "layer/base/config/pools.h"

#include <stdio.h>
#include <string.h>

#include "layer/base/config/names.h"
#include "layer/base/config/number.h"

#define BLOCK_COUNT_MAX 65535
#define ALIGNMENT_MAX (UINT64_C(1) << 30)

// Name n is bit n of VkMemoryPropertyFlags.
static const char *const property_names[] = {"device_local", "host_visible", "host_coherent", "host_cached",
                                             NULL};

static bool read_property(const struct reader *reader, const struct field *field, const char *text,
                          void *member)
{
    size_t bit;
    if (!field_read_choice(reader, field->choices, text, &bit))
        return false;
    *(VkMemoryPropertyFlags *)member |= 1u << bit;
    return true;
}

static bool read_properties(const struct reader *reader, const struct field *field, json_t *list,
                            void *member)
{
    if (!json_is_array(list))
        return field_read_scalar(reader, field, list, member);
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct reader here = reader_at_index(reader, i);
        if (!field_read_scalar(&here, field, json_array_get(list, i), member))
            return false;
    }
    return true;
}

static const struct field_type field_properties = {.read_text = read_property, .read_json = read_properties};

#define MATCH(member) offsetof(struct config_match, member)

static const struct field match_fields[] = {
    {"min_size", &field_size, MATCH(min_size), .max = UINT64_MAX},
    {"max_size", &field_size, MATCH(max_size), .min = 1, .max = UINT64_MAX},
    {"memory_type", &field_count, MATCH(memory_type), .max = VK_MAX_MEMORY_TYPES - 1},
    {"property_flags", &field_properties, MATCH(property_flags), .choices = property_names},
};

const struct field_table config_match_keys = FIELD_TABLE(match_fields);

static bool read_match(const struct reader *reader, const struct field *field, json_t *object, void *member)
{
    (void)field;
    const struct config_match *match = member;
    return fields_read_object(reader, &config_match_keys, object, member, NULL, NULL) &&
           (match->min_size <= match->max_size || reader_fail(reader, "min_size is more than max_size"));
}

static bool read_block_size(const struct reader *reader, const struct field *field, const char *text,
                            void *member)
{
    return name_equals(text, "auto") || field_size.read_text(reader, field, text, member);
}

static bool read_priority(const struct reader *reader, const struct field *field, const char *text,
                          void *member)
{
    (void)field;
    double priority;
    const char *problem = number_parse_real(text, "", &priority);
    if (problem || priority > 1)
        return field_reject(reader, text, problem ? problem : "is too large: the most is 1");
    *(float *)member = (float)priority;
    return true;
}

static const struct field_type field_match = {.read_json = read_match};
static const struct field_type field_block_size = {.read_text = read_block_size};
static const struct field_type field_priority = {.read_text = read_priority};
static const char *const algorithms[] = {"general", "linear", NULL};
static const char *const full_actions[] = {"fall_back", "fail", NULL};

#define POOL(member) offsetof(struct config_pool, member)

static const struct field pool_fields[] = {
    {"name", &field_text, POOL(name), .max = CONFIG_NAME_MAX},
    {"match", &field_match, POOL(match), .initial = NULL},
    {"block_size", &field_block_size, POOL(block_size), .min = CONFIG_BLOCK_SIZE_MIN,
     .max = CONFIG_BLOCK_SIZE_MAX},
    {"min_blocks", &field_count, POOL(min_blocks), .max = BLOCK_COUNT_MAX},
    {"max_blocks", &field_count, POOL(max_blocks), .max = BLOCK_COUNT_MAX},
    {"min_alignment", &field_size, POOL(min_alignment), .max = ALIGNMENT_MAX},
    {"priority", &field_priority, POOL(priority), .initial = NULL},
    {"algorithm", &field_switch, POOL(linear), .choices = algorithms},
    {"when_full", &field_switch, POOL(fail_when_full), .choices = full_actions},
};

const struct field_table config_pool_keys = FIELD_TABLE(pool_fields);

static const char *find_contradiction(const struct config_pool *pool)
{
    if (!*pool->name)
        return "name is empty";
    if (pool->max_blocks && pool->min_blocks > pool->max_blocks)
        return "min_blocks is more than max_blocks";
    if (pool->min_alignment & (pool->min_alignment - 1))
        return "min_alignment is not a power of two";
    if (pool->block_size && pool->min_alignment > pool->block_size)
        return "min_alignment is more than block_size";
    if (pool->block_size && pool->match.min_size > pool->block_size)
        return "match.min_size is more than block_size, so nothing that matches would fit";
    return NULL;
}

static bool match_covers(const struct config_match *wide, const struct config_match *narrow)
{
    return wide->min_size <= narrow->min_size && wide->max_size >= narrow->max_size &&
           (wide->memory_type == CONFIG_ANY_MEMORY_TYPE || wide->memory_type == narrow->memory_type) &&
           (wide->property_flags & ~narrow->property_flags) == 0;
}

static bool read_pool(const struct reader *reader, json_t *object, struct config_pool *pools, uint32_t index)
{
    struct config_pool *pool = &pools[index];
    *pool = (struct config_pool){
        .match = {.max_size = UINT64_MAX, .memory_type = CONFIG_ANY_MEMORY_TYPE},
        .priority = -1,
    };
    snprintf(pool->name, sizeof pool->name, "pool %u", index);
    if (!fields_read_object(reader, &config_pool_keys, object, pool, NULL, NULL))
        return false;
    const char *contradiction = find_contradiction(pool);
    if (contradiction)
        return reader_fail(reader, "%s", contradiction);

    for (const struct config_pool *earlier = pools; earlier < pool; earlier++)
        if (strcmp(earlier->name, pool->name) == 0)
            return reader_fail(reader, "the name \"%s\" is given to two pools", pool->name);
    for (const struct config_pool *earlier = pools; earlier < pool; earlier++) {
        if (match_covers(&earlier->match, &pool->match)) {
            reader_warn(reader, "is never used: \"%s\" comes first and matches all that it does",
                        earlier->name);
            break;
        }
    }
    return true;
}

static bool read_pools(const struct reader *reader, const struct field *field, json_t *list, void *member)
{
    (void)field;
    struct config *config = member;
    if (!json_is_array(list))
        return reader_fail(reader, "must be a list: [ { \"name\": ... } ]");
    if (json_array_size(list) > CONFIG_MAX_POOLS)
        return reader_fail(reader, "has more than %d pools", CONFIG_MAX_POOLS);
    config->pool_count = (uint32_t)json_array_size(list);
    for (uint32_t i = 0; i < config->pool_count; i++) {
        struct reader here = reader_at_index(reader, i);
        if (!read_pool(&here, json_array_get(list, i), config->pools, i))
            return false;
    }
    return true;
}

static void format_pools(const struct field *field, const void *member, char *text)
{
    (void)field;
    const struct config *config = member;
    for (uint32_t i = 0; i < config->pool_count; i++)
        text_append(text, CONFIG_VALUE_MAX, "%s%s", i ? ", " : "", config->pools[i].name);
    if (config->pool_count == 0)
        text_append(text, CONFIG_VALUE_MAX, "none");
}

const struct field_type field_pools = {.read_json = read_pools, .format = format_pools};
