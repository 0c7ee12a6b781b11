// Creating and destroying buffers and images.
#include "layer/core/core.h"

#define CREATE_AND_DESTROY(Object, kind, traits_of)                                                          \
    VKAPI_ATTR VkResult VKAPI_CALL layer_Create##Object(VkDevice handle, const Vk##Object##CreateInfo *info, \
                                                        const VkAllocationCallbacks *callbacks,              \
                                                        Vk##Object *object)                                  \
    {                                                                                                        \
        struct core *core = core_from(handle);                                                               \
        unsigned traits = traits_of(info);                                                                   \
        if (!resources_wants(&core->resources, traits))                                                      \
            return core->device->next.Create##Object(handle, info, callbacks, object);                       \
        struct resource *record = NULL;                                                                      \
        if (!resources_reserve(&core->resources, kind, &record))                                             \
            return VK_ERROR_OUT_OF_HOST_MEMORY;                                                              \
        VkResult result = core->device->next.Create##Object(handle, info, callbacks, object);                \
        resources_add_reserved(&core->resources, kind, record, result == VK_SUCCESS ? (uint64_t)*object : 0, \
                               traits);                                                                      \
        return result;                                                                                       \
    }                                                                                                        \
    VKAPI_ATTR void VKAPI_CALL layer_Destroy##Object(VkDevice handle, Vk##Object object,                     \
                                                     const VkAllocationCallbacks *callbacks)                 \
    {                                                                                                        \
        struct core *core = core_from(handle);                                                               \
        resources_remove(&core->resources, kind, (uint64_t)object);                                          \
        core->device->next.Destroy##Object(handle, object, callbacks);                                       \
    }

CREATE_AND_DESTROY(Buffer, RESOURCE_BUFFER, traits_of_buffer_info)
CREATE_AND_DESTROY(Image, RESOURCE_IMAGE, traits_of_image_info)
