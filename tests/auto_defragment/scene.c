#include "tests/auto_defragment/scene.h"

#include <stdio.h>
#include <stdlib.h>

#define PATIENCE_NANOSECONDS (UINT64_C(60) * 1000 * 1000 * 1000)
#define READBACK_SIZE (8 * MIB)

struct scene *scene_open(struct harness_options options)
{
    struct scene *scene = calloc(1, sizeof *scene);
    require(scene);
    scene->features =
        (VkPhysicalDeviceVulkan12Features){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                           .pNext = (void *)options.device_next,
                                           .timelineSemaphore = VK_TRUE,
                                           .bufferDeviceAddress = VK_TRUE};
    options.device_next = &scene->features;
    options.layer = LAYER_ON_UNAWARE;
    if (!harness_executes())
        setenv("VMA_TEST_GPU", "transparent", 1);
    harness_open(&scene->harness, &options);
    scene->device = scene->harness.device;
    scene->gpu = test_gpu_find(scene->device);
    scene->type = memory_type_find(&scene->harness, UINT32_MAX, MEMORY_DEVICE);
    scene->usage = ITEM_USAGE;
    VkPhysicalDeviceFeatures supported;
    vkGetPhysicalDeviceFeatures(scene->harness.physical_device, &supported);
    scene->has_sparse = supported.sparseBinding;
    return scene;
}

struct scene *scene_open_sparse(struct harness_options options)
{
    struct scene *scene = scene_open(options);
    if (!scene->has_sparse) {
        scene_close(scene);
        skip_because("the driver lacks sparse binding, which Debian 13's lavapipe has");
    }
    return scene;
}

void scene_close(struct scene *scene)
{
    for (uint32_t i = 0; i < scene->count; i++)
        scene_remove(scene, &scene->items[i]);
    harness_close(&scene->harness);
    free(scene);
}

VkResult scene_try_allocate(const struct scene *scene, VkDeviceSize size, VkDeviceMemory *memory)
{
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                       scene->priority.sType ? &scene->priority : NULL,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    return memory_try_allocate(&scene->harness, size, scene->type, &flags, memory);
}

VkDeviceMemory scene_allocate(const struct scene *scene, VkDeviceSize size)
{
    VkDeviceMemory memory;
    assert_vk(scene_try_allocate(scene, size, &memory));
    return memory;
}

VkMemoryRequirements scene_needs(const struct scene *scene, VkBuffer buffer)
{
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(scene->device, buffer, &needs);
    return needs;
}

VkDeviceAddress scene_address(const struct scene *scene, VkBuffer buffer)
{
    VkBufferDeviceAddressInfo info = {VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, NULL, buffer};
    return vkGetBufferDeviceAddress(scene->device, &info);
}

struct bound_buffer scene_mapped_buffer(const struct scene *scene, VkDeviceSize size,
                                        VkBufferUsageFlags usage)
{
    const struct harness *harness = &scene->harness;
    struct bound_buffer bound = {.buffer = buffer_create(harness, size, usage), .size = size};
    VkMemoryRequirements needs = scene_needs(scene, bound.buffer);
    bound.memory =
        memory_allocate(harness, needs.size, memory_type_find(harness, needs.memoryTypeBits, MEMORY_HOST));
    assert_vk(vkBindBufferMemory(scene->device, bound.buffer, bound.memory, 0));
    bound.mapped = memory_map(harness, bound.memory);
    return bound;
}

VkSemaphore scene_timeline(const struct scene *scene)
{
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                      VK_SEMAPHORE_TYPE_TIMELINE, 0};
    VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type, 0};
    VkSemaphore semaphore;
    assert_vk(vkCreateSemaphore(scene->device, &info, NULL, &semaphore));
    return semaphore;
}

VkShaderModule scene_shader(const struct scene *scene, const uint32_t *code, size_t size)
{
    VkShaderModuleCreateInfo info = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, size, code};
    VkShaderModule shader;
    assert_vk(vkCreateShaderModule(scene->device, &info, NULL, &shader));
    return shader;
}

VkPipeline scene_compute_pipeline(const struct scene *scene, VkPipelineLayout layout, const uint32_t *code,
                                  size_t size)
{
    VkComputePipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                  .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  .module = scene_shader(scene, code, size),
                  .pName = "main"},
        .layout = layout,
    };
    VkPipeline pipeline;
    assert_vk(vkCreateComputePipelines(scene->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    vkDestroyShaderModule(scene->device, info.stage.module, NULL);
    return pipeline;
}

struct item *scene_adopt(struct scene *scene, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize size)
{
    static uint32_t serial;
    struct item *item = scene->items;
    while (item < scene->items + scene->count && item->buffer)
        item++;
    require(item < scene->items + SCENE_MAX_ITEMS);
    scene->count += item == scene->items + scene->count;
    *item = (struct item){buffer, memory, size, ++serial * 0x9E3779B1U};
    return item;
}

struct item *scene_add(struct scene *scene, VkDeviceSize size)
{
    VkBuffer buffer = buffer_create(&scene->harness, size, scene->usage);
    VkDeviceMemory memory = scene_allocate(scene, scene_needs(scene, buffer).size);
    assert_vk(vkBindBufferMemory(scene->device, buffer, memory, 0));
    return scene_adopt(scene, buffer, memory, size);
}

void scene_remove(struct scene *scene, struct item *item)
{
    vkDestroyBuffer(scene->device, item->buffer, NULL);
    vkFreeMemory(scene->device, item->memory, NULL);
    *item = (struct item){0};
}

void scene_run(struct scene *scene, VkCommandBuffer commands)
{
    VkFence fence;
    assert_vk(vkCreateFence(scene->device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO},
                            NULL, &fence));
    VkSubmitInfo info = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    assert_vk(vkQueueSubmit(scene->harness.queue, 1, &info, fence));
    assert_vk(vkWaitForFences(scene->device, 1, &fence, VK_TRUE, PATIENCE_NANOSECONDS));
    vkDestroyFence(scene->device, fence, NULL);
}

void scene_run_once(struct scene *scene, VkCommandBuffer commands)
{
    commands_barrier(commands);
    assert_vk(vkEndCommandBuffer(commands));
    scene_run(scene, commands);
    vkFreeCommandBuffers(scene->device, scene->harness.command_pool, 1, &commands);
}

void scene_fill(struct scene *scene)
{
    VkCommandBuffer commands = commands_begin(&scene->harness);
    for (const struct item *item = scene->items; item < scene->items + scene->count; item++) {
        if (item->buffer) {
            vkCmdFillBuffer(commands, item->buffer, 0, item->size - 4, item->word);
            vkCmdFillBuffer(commands, item->buffer, item->size - 4, 4, ~item->word);
        }
    }
    scene_run_once(scene, commands);
}

// Returns the first item that it had no room for.
static const struct item *check_some(struct scene *scene, const struct bound_buffer *readback,
                                     const struct item *first)
{
    VkCommandBuffer commands = commands_begin(&scene->harness);
    const struct item *end = first;
    for (VkDeviceSize used = 0; end < scene->items + scene->count && used + end->size <= readback->size;
         used += end++->size)
        if (end->buffer)
            vkCmdCopyBuffer(commands, end->buffer, readback->buffer, 1, &(VkBufferCopy){0, used, end->size});
    require(end > first);
    scene_run_once(scene, commands);
    const uint32_t *word = readback->mapped;
    for (const struct item *item = first; item < end && harness_executes(); item++)
        for (VkDeviceSize left = item->size / 4; left > 0; left--)
            require(*word++ == (left > 1 ? item->word : ~item->word));
    return end;
}

// Where there is only one heap, it may be nearly full.
void scene_check(struct scene *scene)
{
    (void)harness_can_check_device_writes();
    VkDeviceSize size = scene->harness.memory.memoryHeaps[0].size > 64 * MIB ? READBACK_SIZE : ITEM_SIZE;
    for (uint32_t i = 0; i < scene->count; i++)
        size = size < scene->items[i].size ? scene->items[i].size : size;
    struct bound_buffer readback = bound_buffer_create(&scene->harness, size, MEMORY_HOST);
    for (const struct item *item = scene->items; item < scene->items + scene->count;)
        item = check_some(scene, &readback, item);
    bound_buffer_destroy(&scene->harness, &readback);
}

void scene_fragment(struct scene *scene, uint32_t count)
{
    uint32_t first = scene->count;
    for (uint32_t i = 0; i < count; i++)
        scene_add(scene, ITEM_SIZE);
    scene_fill(scene);
    for (uint32_t i = first; i < scene->count; i++)
        if (i % 4 != 0)
            scene_remove(scene, &scene->items[i]);
}

void scene_settle(struct scene *scene)
{
    uint64_t before;
    do {
        before = scene_moves(scene);
        assert_vk(vkDeviceWaitIdle(scene->device));
    } while (scene_moves(scene) != before);
}

uint64_t scene_number(const struct scene *scene, const char *dotted_path)
{
    char *text = NULL;
    assert_vk(DEVICE_PROC(&scene->harness, vkBuildStatisticsJsonVMA)(scene->device, 0, &text));
    json_t *dump = json_loads(text, 0, NULL);
    DEVICE_PROC(&scene->harness, vkFreeStatisticsJsonVMA)(scene->device, text);
    require(dump);
    uint64_t number = (uint64_t)json_integer_value(stats_find(dump, dotted_path));
    json_decref(dump);
    return number;
}

uint64_t scene_figure(const struct scene *scene, const char *dotted_path)
{
    char path[128];
    snprintf(path, sizeof path, "General.VmaLayer.Defragmentation.%s", dotted_path);
    return scene_number(scene, path);
}

uint64_t scene_moves(const struct scene *scene)
{
    return scene_figure(scene, "MovedAllocations");
}

uint64_t scene_held(const struct scene *scene)
{
    char path[64];
    snprintf(path, sizeof path, "MemoryInfo.Heap %u.Stats.BlockBytes",
             scene->harness.memory.memoryTypes[scene->type].heapIndex);
    return scene_number(scene, path);
}
