#include "layer/services/work/late_binds.h"

#include "layer/base/chain.h"
#include "layer/core/bind/bind.h"

// Another thread may be about to signal.
#define PATIENCE_MILLISECONDS 1000

#define DESCRIPTOR_USAGE                                                                                     \
    (VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |                               \
     VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT)

struct registry late_binds_registry;

#define UPDATES_LATE(features)                                                                               \
    ((features) && ((features)->descriptorBindingUniformBufferUpdateAfterBind ||                             \
                    (features)->descriptorBindingStorageBufferUpdateAfterBind ||                             \
                    (features)->descriptorBindingUniformTexelBufferUpdateAfterBind ||                        \
                    (features)->descriptorBindingStorageTexelBufferUpdateAfterBind ||                        \
                    (features)->descriptorBindingSampledImageUpdateAfterBind ||                              \
                    (features)->descriptorBindingStorageImageUpdateAfterBind))

static bool updates_descriptors_late(const VkDeviceCreateInfo *info)
{
    const VkPhysicalDeviceVulkan12Features *core =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES);
    const VkPhysicalDeviceDescriptorIndexingFeatures *indexing =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_INDEXING_FEATURES);
    return UPDATES_LATE(core) || UPDATES_LATE(indexing) ||
           names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount,
                         "VK_EXT_descriptor_buffer") ||
           names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount,
                         "VK_EXT_descriptor_heap");
}

static bool can_be_reached(const struct late_binds *late, const VkBufferCreateInfo *info)
{
    return buffer_usage_of(info) & (VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
                                    (late->updates_descriptors_late ? DESCRIPTOR_USAGE : 0));
}

// A program that has waited for the host once will do so again, perhaps between a buffer's creation and its
// bind.
bool late_binds_are_likely(const struct late_binds *late, const VkBufferCreateInfo *info)
{
    struct queues *queues = late->queues;
    return host_waits_are_open(&queues->waits) ||
           (queues->waits.were_ever_open && !queues->binder->is_own && can_be_reached(late, info));
}

static VKAPI_ATTR VkResult VKAPI_CALL create_buffer(VkDevice handle, const VkBufferCreateInfo *info,
                                                    const VkAllocationCallbacks *callbacks, VkBuffer *buffer)
{
    struct late_binds *late = late_binds_from(handle);
    if (!can_be_reached(late, info))
        return late->inner.CreateBuffer(handle, info, callbacks, buffer);
    lock_acquire(&late->lock);
    bool reserved = handle_map_reserve(&late->reachable, &late->queues->device->host);
    lock_release(&late->lock);
    if (!reserved)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = late->inner.CreateBuffer(handle, info, callbacks, buffer);
    lock_acquire(&late->lock);
    uint64_t *twins = result == VK_SUCCESS ? handle_map_find(&late->reachable, (uint64_t)*buffer) : NULL;
    if (twins)
        ++*twins;
    if (result == VK_SUCCESS && !twins)
        handle_map_put_reserved(&late->reachable, (uint64_t)*buffer, 1);
    else
        handle_map_cancel(&late->reachable);
    lock_release(&late->lock);
    return result;
}

static VKAPI_ATTR void VKAPI_CALL destroy_buffer(VkDevice handle, VkBuffer buffer,
                                                 const VkAllocationCallbacks *callbacks)
{
    struct late_binds *late = late_binds_from(handle);
    lock_acquire(&late->lock);
    uint64_t *twins = buffer ? handle_map_find(&late->reachable, (uint64_t)buffer) : NULL;
    if (twins && --*twins == 0)
        handle_map_remove(&late->reachable, (uint64_t)buffer);
    lock_release(&late->lock);
    late->inner.DestroyBuffer(handle, buffer, callbacks);
}

// `buffer` is null for an image.
static bool is_reachable(struct late_binds *late, VkBuffer buffer)
{
    if (!buffer)
        return late->updates_descriptors_late;
    lock_acquire(&late->lock);
    bool found = handle_map_find(&late->reachable, (uint64_t)buffer);
    lock_release(&late->lock);
    return found;
}

static bool is_being_cleared(struct queues *queues, const struct range *range)
{
    return range &&
           work_may_be_late_for(&queues->work, &(struct work_item){.memory = backing_of(range)->memory,
                                                                   .offset = range->offset,
                                                                   .size = range->size});
}

enum moment {
    BEFORE_BIND,
    AFTER_BIND
};

// The setting whose work would come too late, or NULL.
static const char *find_late_work(struct queues *queues, VkBuffer buffer, VkDeviceMemory memory,
                                  enum moment moment)
{
    struct core *core = queues->core;
    if (buffer && traits_of_buffer(&core->resources, buffer) & TRAIT_REBINDABLE &&
        (moment == BEFORE_BIND ? !queues->binder->is_own
                               : work_may_be_late_for(queues->binds, &(struct work_item){.buffer = buffer})))
        return "auto_defragment";
    struct range *range = core->config->zero_memory ? allocation_find(&core->handles, memory) : NULL;
    // The bind itself refuses memory that is lost.
    if (!range || (has_mark(range, MARK_LOSABLE) &&
                   use_begin(&core->observers, range, USE_INTERNAL, NULL) != VK_SUCCESS))
        return NULL;
    unsigned marks = marks_lock(range);
    bool is_late = is_being_cleared(queues, range) ||
                   is_being_cleared(queues, second_places_find(&core->second_places, range));
    marks_unlock(range, marks);
    if (marks & MARK_LOSABLE)
        use_end(&core->observers, range);
    return is_late ? "zero_memory" : NULL;
}

// The check before the bind leaves the resource unbound. The one after it catches what the bind itself added
// by placing the memory again, and a wait that another thread submitted meanwhile.
static VkResult check(struct late_binds *late, VkBuffer buffer, VkDeviceMemory memory, enum moment moment)
{
    struct queues *queues = late->queues;
    if (!host_waits_are_open(&queues->waits) || !is_reachable(late, buffer))
        return VK_SUCCESS;
    uint64_t deadline = platform_milliseconds() + PATIENCE_MILLISECONDS;
    for (uint32_t rounds = 0;; lock_back_off(&rounds)) {
        const char *setting = find_late_work(queues, buffer, memory, moment);
        if (!setting || !host_waits_are_open(&queues->waits))
            return VK_SUCCESS;
        if (platform_milliseconds() >= deadline) {
            log_message(
                LOG_ERROR,
                "bind failed: work that was submitted earlier still waits for a semaphore and could use "
                "this resource, but what %s must do for it cannot run first. Turn it off for this program",
                setting);
            return VK_ERROR_OUT_OF_DEVICE_MEMORY;
        }
        queues_hasten(queues, platform_milliseconds() + 1);
    }
}

// `buffer` may use `resource`.
#define BIND(function, Object, buffer)                                                                       \
    static VKAPI_ATTR VkResult VKAPI_CALL function(VkDevice handle, Vk##Object resource,                     \
                                                   VkDeviceMemory memory, VkDeviceSize offset)               \
    {                                                                                                        \
        struct late_binds *late = late_binds_from(handle);                                                   \
        VkResult result = check(late, buffer, memory, BEFORE_BIND);                                          \
        if (result == VK_SUCCESS)                                                                            \
            result = late->inner.Bind##Object##Memory(handle, resource, memory, offset);                     \
        return result == VK_SUCCESS ? check(late, buffer, memory, AFTER_BIND) : result;                      \
    }

// A batch fails as a whole. `buffer` may use `infos` and `i`.
#define BIND_MANY(function, Object, buffer)                                                                  \
    static VkResult check_##function(struct late_binds *late, uint32_t count,                                \
                                     const VkBind##Object##MemoryInfo *infos, enum moment moment)            \
    {                                                                                                        \
        VkResult result = VK_SUCCESS;                                                                        \
        for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++)                                         \
            result = check(late, buffer, infos[i].memory, moment);                                           \
        for (uint32_t i = 0; i < count && result != VK_SUCCESS; i++)                                         \
            bind_answer(infos[i].pNext, result, &result);                                                    \
        return result;                                                                                       \
    }                                                                                                        \
    static VKAPI_ATTR VkResult VKAPI_CALL function(VkDevice handle, uint32_t count,                          \
                                                   const VkBind##Object##MemoryInfo *infos)                  \
    {                                                                                                        \
        struct late_binds *late = late_binds_from(handle);                                                   \
        VkResult result = check_##function(late, count, infos, BEFORE_BIND);                                 \
        if (result == VK_SUCCESS)                                                                            \
            result = late->inner.Bind##Object##Memory2(handle, count, infos);                                \
        return result == VK_SUCCESS ? check_##function(late, count, infos, AFTER_BIND) : result;             \
    }

BIND(bind_buffer, Buffer, resource)
BIND(bind_image, Image, VK_NULL_HANDLE)
BIND_MANY(bind_buffers, Buffer, infos[i].buffer)
BIND_MANY(bind_images, Image, VK_NULL_HANDLE)

void late_binds_start(struct late_binds *late, const VkDeviceCreateInfo *info,
                      struct device_commands *commands)
{
    late->updates_descriptors_late = updates_descriptors_late(info);
    if (!late->queues->worker)
        return;
    late->inner = *commands;
    commands->CreateBuffer = create_buffer;
    commands->DestroyBuffer = destroy_buffer;
    commands->BindBufferMemory = bind_buffer;
    commands->BindBufferMemory2 = bind_buffers;
    commands->BindImageMemory = bind_image;
    commands->BindImageMemory2 = bind_images;
}

void late_binds_finish(struct late_binds *late)
{
    handle_map_finish(&late->reachable, &late->queues->device->host);
}
