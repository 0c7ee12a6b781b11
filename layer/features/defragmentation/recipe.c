#include "layer/features/defragmentation/recipe.h"

#include <string.h>

// With these the program, or the buffer's own contents, may hold its address.
#define USAGES_WITH_ADDRESS                                                                                  \
    (VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT | VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |    \
     VK_BUFFER_USAGE_MICROMAP_STORAGE_BIT_EXT)

// Those that change nothing about how an image is bound, transitioned or copied.
#define PLAIN_IMAGE_FLAGS                                                                                    \
    (VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT | VK_IMAGE_CREATE_ALIAS_BIT |  \
     VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT | VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT |             \
     VK_IMAGE_CREATE_EXTENDED_USAGE_BIT | VK_IMAGE_CREATE_2D_VIEW_COMPATIBLE_BIT_EXT)

// NULL if there is nothing to copy, or no memory.
static void *duplicate(const struct host_memory *host, const void *array, uint32_t count, size_t element_size)
{
    void *copy = count > 0 ? host_allocate_array(host, count, element_size) : NULL;
    return copy ? memcpy(copy, array, count * element_size) : NULL;
}

static bool keep_families(struct recipe *recipe, const struct host_memory *host, VkSharingMode mode,
                          uint32_t count, const uint32_t *families)
{
    recipe->family_count = mode == VK_SHARING_MODE_CONCURRENT ? count : 0;
    recipe->families = duplicate(host, families, recipe->family_count, sizeof *families);
    return recipe->families || recipe->family_count == 0;
}

bool recipe_of_buffer(struct recipe *recipe, const struct host_memory *host, const VkBufferCreateInfo *info)
{
    *recipe = (struct recipe){.kind = RESOURCE_BUFFER, .obstacle = MAY_MOVE, .buffer = *info};

    bool is_plain = info->flags == 0 && traits_of_buffer_info(info) == 0;
    for (const VkBaseInStructure *link = info->pNext; link; link = link->pNext) {
        if (link->sType == STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2)
            recipe->wide_usage = ((const struct buffer_usage2 *)link)->usage;
        else
            is_plain &= link->sType == VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO;
    }
    if ((recipe->wide_usage ? recipe->wide_usage : info->usage) & USAGES_WITH_ADDRESS)
        recipe->obstacle = VK_UNMOVED_REASON_DEVICE_ADDRESS_VMA;
    else if (!is_plain)
        recipe->obstacle = VK_UNMOVED_REASON_UNSUPPORTED_VMA;
    bool kept = keep_families(recipe, host, info->sharingMode, info->queueFamilyIndexCount,
                              info->pQueueFamilyIndices);
    recipe->buffer.pNext = NULL;
    recipe->buffer.pQueueFamilyIndices = recipe->families;
    return kept;
}

bool recipe_of_image(struct recipe *recipe, const struct host_memory *host, const VkImageCreateInfo *info)
{
    *recipe = (struct recipe){.kind = RESOURCE_IMAGE, .obstacle = MAY_MOVE, .image = *info};
    unsigned traits = traits_of_image_info(info);

    bool is_plain = !(info->flags & ~(VkImageCreateFlags)PLAIN_IMAGE_FLAGS) &&
                    !(traits & ~(unsigned)(TRAIT_LINEAR_TILING | TRAIT_DRIVER_MAPS | TRAIT_ALIASING));
    VkImageFormatListCreateInfo views = {0};
    for (const VkBaseInStructure *link = info->pNext; link; link = link->pNext) {
        if (link->sType == VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO)
            views = *(const VkImageFormatListCreateInfo *)link;
        else if (link->sType == VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO)
            recipe->stencil_usage = ((const VkImageStencilUsageCreateInfo *)link)->stencilUsage;
        else
            is_plain &= link->sType == VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO;
    }
    if (!is_plain)
        recipe->obstacle = VK_UNMOVED_REASON_UNSUPPORTED_VMA;
    recipe->view_format_count = views.viewFormatCount;
    recipe->view_formats = duplicate(host, views.pViewFormats, views.viewFormatCount, sizeof(VkFormat));
    bool kept = (recipe->view_formats || views.viewFormatCount == 0) &&
                keep_families(recipe, host, info->sharingMode, info->queueFamilyIndexCount,
                              info->pQueueFamilyIndices);
    recipe->image.pNext = NULL;
    recipe->image.pQueueFamilyIndices = recipe->families;
    recipe->image.initialLayout = VK_IMAGE_LAYOUT_UNDEFINED;
    if (!kept)
        recipe_finish(recipe, host);
    return kept;
}

void recipe_finish(const struct recipe *recipe, const struct host_memory *host)
{
    host_release(host, recipe->view_formats);
    host_release(host, recipe->families);
}

bool recipe_admits_family(const struct recipe *recipe, uint32_t family)
{
    for (uint32_t i = 0; i < recipe->family_count; i++)
        if (recipe->families[i] == family)
            return true;
    return recipe->family_count == 0;
}

void resource_destroy(struct defragmentation *state, enum resource_kind kind, uint64_t handle,
                      const VkAllocationCallbacks *callbacks)
{
    if (handle && kind == RESOURCE_IMAGE)
        state->extension->commands->DestroyImage(state->device->handle, (VkImage)handle, callbacks);
    else if (handle)
        state->extension->commands->DestroyBuffer(state->device->handle, (VkBuffer)handle, callbacks);
}

VkResult recipe_make(struct defragmentation *state, const struct recipe *recipe, VkDeviceMemory memory,
                     uint64_t offset, const VkAllocationCallbacks *callbacks, uint64_t *handle)
{
    const struct device_commands *commands = state->extension->commands;
    VkDevice device = state->device->handle;
    // Only those that apply to its kind have anything in them.
    struct buffer_usage2 usage = {STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2, NULL, recipe->wide_usage};
    const void *chain = recipe->wide_usage ? &usage : NULL;
    VkImageFormatListCreateInfo views = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, chain,
                                         recipe->view_format_count, recipe->view_formats};
    chain = recipe->view_format_count > 0 ? &views : chain;
    VkImageStencilUsageCreateInfo stencil = {VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO, chain,
                                             recipe->stencil_usage};
    struct recipe whole = *recipe;
    whole.buffer.pNext = recipe->stencil_usage ? &stencil : chain; // the image's too

    bool is_image = recipe->kind == RESOURCE_IMAGE;
    VkBuffer buffer = VK_NULL_HANDLE;
    VkImage image = VK_NULL_HANDLE;
    VkResult result = is_image ? commands->CreateImage(device, &whole.image, callbacks, &image)
                               : commands->CreateBuffer(device, &whole.buffer, callbacks, &buffer);
    uint64_t made = result == VK_SUCCESS ? (uint64_t)image | (uint64_t)buffer : 0;
    if (made)
        result = is_image ? commands->BindImageMemory(device, image, memory, offset)
                          : commands->BindBufferMemory(device, buffer, memory, offset);
    if (result != VK_SUCCESS)
        resource_destroy(state, recipe->kind, made, callbacks);
    *handle = result == VK_SUCCESS ? made : 0;
    return result;
}
