#include "layer/validation_order.h"

#include "layer/base/chain.h"
#include "layer/base/platform.h"
#include "vk_vma_layer.h"

// Enough for a few frames of each of many layers.
#define FRAMES_MAX 48

bool validation_is_above(void)
{
    void *frames[FRAMES_MAX];
    platform_prepare_stacks();
    size_t count = platform_capture_stack(frames, FRAMES_MAX);
    for (size_t i = 0; i < count; i++) {
        struct platform_module module;
        if (platform_find_module((uintptr_t)frames[i], &module) &&
            strstr(module.path, "VkLayer_khronos_validation."))
            return true;
    }
    return false;
}

bool validation_is_named_first(const VkInstanceCreateInfo *info)
{
    for (uint32_t i = 0; i < info->enabledLayerCount; i++)
        if (strcmp(info->ppEnabledLayerNames[i], VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME) == 0)
            return names_include(info->ppEnabledLayerNames, i, VALIDATION_LAYER_NAME);
    return false;
}
