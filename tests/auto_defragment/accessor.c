#include "tests/auto_defragment/accessor.h"

#include <string.h>

#include <access_ADDRESS.h>
#include <access_STORAGE.h>
#include <access_STORAGE_TEXEL.h>
#include <access_UNIFORM.h>
#include <access_UNIFORM_TEXEL.h>

#define UNIFORM_WORDS 4096 // the least maxUniformBufferRange
#define GROUP_SIZE 64
#define EXCHANGE VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
#define COMPUTE VK_SHADER_STAGE_COMPUTE_BIT

#define ROUTE(shader, type, usage, writes)                                                                   \
    {                                                                                                        \
        access_##shader, sizeof access_##shader, VK_DESCRIPTOR_TYPE_##type, VK_BUFFER_USAGE_##usage##_BIT,   \
            writes                                                                                           \
    }
static const struct {
    const uint32_t *code;
    size_t code_size;
    VkDescriptorType type;
    VkBufferUsageFlags usage;
    bool writes;
} routes[ROUTE_COUNT] = {
    [ROUTE_UNIFORM] = ROUTE(UNIFORM, UNIFORM_BUFFER, UNIFORM_BUFFER, false),
    [ROUTE_UNIFORM_DYNAMIC] = ROUTE(UNIFORM, UNIFORM_BUFFER_DYNAMIC, UNIFORM_BUFFER, false),
    [ROUTE_STORAGE] = ROUTE(STORAGE, STORAGE_BUFFER, STORAGE_BUFFER, true),
    [ROUTE_STORAGE_DYNAMIC] = ROUTE(STORAGE, STORAGE_BUFFER_DYNAMIC, STORAGE_BUFFER, true),
    [ROUTE_UNIFORM_TEXEL] = ROUTE(UNIFORM_TEXEL, UNIFORM_TEXEL_BUFFER, UNIFORM_TEXEL_BUFFER, false),
    [ROUTE_STORAGE_TEXEL] = ROUTE(STORAGE_TEXEL, STORAGE_TEXEL_BUFFER, STORAGE_TEXEL_BUFFER, true),
    [ROUTE_ADDRESS] = ROUTE(ADDRESS, STORAGE_BUFFER, SHADER_DEVICE_ADDRESS, true),
};

struct accessor accessor_create(const struct scene *scene, enum route route)
{
    bool is_small = route <= ROUTE_UNIFORM_DYNAMIC || route == ROUTE_STORAGE_DYNAMIC;
    struct accessor accessor = {.route = route,
                                .usage = routes[route].usage,
                                .first = is_small ? ITEM_WORDS - UNIFORM_WORDS : 0,
                                .count = is_small ? UNIFORM_WORDS : ITEM_WORDS,
                                .writes = routes[route].writes};
    VkDescriptorSetLayoutBinding bindings[] = {{0, EXCHANGE, 1, COMPUTE, NULL},
                                               {1, routes[route].type, 1, COMPUTE, NULL}};
    VkDescriptorSetLayoutCreateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0, 2,
                                           bindings};
    assert_vk(vkCreateDescriptorSetLayout(scene->device, &set, NULL, &accessor.set_layout));
    VkPipelineLayoutCreateInfo layout = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                         .setLayoutCount = 1,
                                         .pSetLayouts = &accessor.set_layout};
    assert_vk(vkCreatePipelineLayout(scene->device, &layout, NULL, &accessor.layout));
    accessor.pipeline =
        scene_compute_pipeline(scene, accessor.layout, routes[route].code, routes[route].code_size);
    uint32_t most = COUNT_OF(accessor.views);
    VkDescriptorPoolSize sizes[] = {{EXCHANGE, most}, {routes[route].type, most}};
    VkDescriptorPoolCreateInfo pool = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, most, 2, sizes};
    assert_vk(vkCreateDescriptorPool(scene->device, &pool, NULL, &accessor.pool));
    accessor.exchange_buffer =
        scene_mapped_buffer(scene, sizeof(struct exchange), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    accessor.exchange = accessor.exchange_buffer.mapped;
    accessor.exchange->count = 0;
    return accessor;
}

void accessor_destroy(const struct scene *scene, const struct accessor *accessor)
{
    for (uint32_t i = 0; i < accessor->view_count; i++)
        vkDestroyBufferView(scene->device, accessor->views[i], NULL);
    vkDestroyDescriptorPool(scene->device, accessor->pool, NULL);
    vkDestroyPipeline(scene->device, accessor->pipeline, NULL);
    vkDestroyPipelineLayout(scene->device, accessor->layout, NULL);
    vkDestroyDescriptorSetLayout(scene->device, accessor->set_layout, NULL);
    bound_buffer_destroy(&scene->harness, &accessor->exchange_buffer);
}

VkCommandBuffer accessor_record(struct scene *scene, struct accessor *accessor, VkBuffer buffer)
{
    enum route route = accessor->route;
    bool is_dynamic = route == ROUTE_UNIFORM_DYNAMIC || route == ROUTE_STORAGE_DYNAMIC;
    uint32_t offset = accessor->first * sizeof(uint32_t);
    VkBufferView *view = &accessor->views[accessor->view_count];
    if (route == ROUTE_UNIFORM_TEXEL || route == ROUTE_STORAGE_TEXEL) {
        VkBufferViewCreateInfo info = {
            VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, NULL, 0, buffer, VK_FORMAT_R32_UINT, 0, VK_WHOLE_SIZE};
        assert_vk(vkCreateBufferView(scene->device, &info, NULL, view));
        accessor->view_count++;
    }
    VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, accessor->pool,
                                        1, &accessor->set_layout};
    VkDescriptorSet set;
    assert_vk(vkAllocateDescriptorSets(scene->device, &info, &set));
    VkDescriptorBufferInfo exchange = {accessor->exchange_buffer.buffer, 0, VK_WHOLE_SIZE};
    VkDescriptorBufferInfo subject = {buffer, is_dynamic ? 0 : offset, accessor->count * sizeof(uint32_t)};
    VkWriteDescriptorSet writes[] = {
        {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 0, 0, 1, EXCHANGE, NULL, &exchange, NULL},
        {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 1, 0, 1, routes[route].type, NULL, &subject,
         view},
    };
    vkUpdateDescriptorSets(scene->device, route == ROUTE_ADDRESS ? 1 : 2, writes, 0, NULL);

    VkCommandBuffer commands = commands_begin(&scene->harness);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, accessor->pipeline);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, accessor->layout, 0, 1, &set,
                            is_dynamic, &offset);
    vkCmdDispatch(commands, accessor->count / GROUP_SIZE, 1, 1);
    commands_barrier(commands);
    assert_vk(vkEndCommandBuffer(commands));
    return commands;
}

void accessor_aim(const struct scene *scene, const struct accessor *accessor, VkBuffer buffer)
{
    memset(accessor->exchange, 0xFF, sizeof *accessor->exchange);
    accessor->exchange->count = accessor->count;
    if (accessor->route == ROUTE_ADDRESS)
        accessor->exchange->address = scene_address(scene, buffer);
}
