#include "layer/features/defragmentation/tracking.h"

// `handle` is 0 if the driver failed. An object that shares its handle with another shares its recipe too.
static void keep(const struct defragmentation *state, const struct recipe *recipe, uint64_t handle)
{
    struct resources *resources = &state->core->resources;
    struct resource *record = resources_find(resources, recipe->kind, handle);
    struct recipe *kept = record ? resource_data(record, state->recipe_offset) : NULL;
    lock_acquire(&resources->lock);
    bool is_first = kept && !kept->buffer.sType;
    if (is_first)
        *kept = *recipe;
    lock_release(&resources->lock);
    if (!is_first)
        recipe_finish(recipe, resources->host);
}

#define CREATE_WITH_RECIPE(Object, object)                                                                   \
    static VKAPI_ATTR VkResult VKAPI_CALL create_##object(                                                   \
        VkDevice handle, const Vk##Object##CreateInfo *info, const VkAllocationCallbacks *callbacks,         \
        Vk##Object *made)                                                                                    \
    {                                                                                                        \
        const struct defragmentation *state = defragmentation_from(handle);                                  \
        struct recipe recipe;                                                                                \
        if (!recipe_of_##object(&recipe, &state->device->host, info))                                        \
            return VK_ERROR_OUT_OF_HOST_MEMORY;                                                              \
        VkResult result = state->inner_create_##object(handle, info, callbacks, made);                       \
        keep(state, &recipe, result == VK_SUCCESS ? (uint64_t)*made : 0);                                    \
        return result;                                                                                       \
    }

CREATE_WITH_RECIPE(Buffer, buffer)
CREATE_WITH_RECIPE(Image, image)

static void finish_recipe(const struct host_memory *host, void *recipe)
{
    recipe_finish(recipe, host);
}

void tracking_wrap(struct defragmentation *state, struct device_commands *commands)
{
    state->core->resources.records_all = true;
    state->recipe_offset = resources_extend(&state->core->resources, sizeof(struct recipe), finish_recipe);
    state->inner_create_buffer = commands->CreateBuffer;
    state->inner_create_image = commands->CreateImage;
    commands->CreateBuffer = create_buffer;
    commands->CreateImage = create_image;
}

struct binding tracking_find(const struct defragmentation *state, enum resource_kind kind, uint64_t handle)
{
    struct resources *resources = &state->core->resources;
    const struct resource *record = resources->records_all ? resources_find(resources, kind, handle) : NULL;
    if (!record)
        return (struct binding){0};
    struct binding found = {.recipe = resource_data(record, state->recipe_offset)};
    lock_acquire(&resources->lock);
    if (record->range && range_is_live(record->range) && has_mark(record->range, MARK_TRACKED)) {
        found.range = record->range;
        found.offset = record->offset;
    }
    lock_release(&resources->lock);
    return found;
}

bool tracking_holds_at_most(const struct defragmentation *state, const struct range *range, uint32_t count)
{
    struct resources *resources = &state->core->resources;
    lock_acquire(&resources->lock);
    const struct resource *record = resources_first_in_locked(resources, range);
    for (; record && !record->is_ambiguous && count > 0; count--)
        record = record->next;
    lock_release(&resources->lock);
    return !record && !has_mark(range, MARK_OTHER_OBJECT);
}
