#include "tests/auto_defragment/reader.h"

#include <copy_shader.h>

#define STORAGE VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
#define COMPUTE VK_SHADER_STAGE_COMPUTE_BIT

static void create_pipeline(const struct scene *scene, struct reading *reading)
{
    VkDevice device = scene->device;
    VkDescriptorSetLayoutBinding bindings[] = {{0, STORAGE, 1, COMPUTE, NULL},
                                               {1, STORAGE, 1, COMPUTE, NULL}};
    VkDescriptorSetLayoutCreateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0, 2,
                                           bindings};
    assert_vk(vkCreateDescriptorSetLayout(device, &set, NULL, &reading->set_layout));
    VkPipelineLayoutCreateInfo layout = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                         NULL,
                                         0,
                                         1,
                                         &reading->set_layout,
                                         1,
                                         &(VkPushConstantRange){COMPUTE, 0, sizeof(VkDeviceAddress)}};
    assert_vk(vkCreatePipelineLayout(device, &layout, NULL, &reading->layout));
    reading->pipeline = scene_compute_pipeline(scene, reading->layout, copy_shader, sizeof copy_shader);
}

struct reading reading_create(const struct scene *scene)
{
    struct reading reading;
    create_pipeline(scene, &reading);
    VkDescriptorPoolCreateInfo pool = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,        NULL, 0, SCENE_MAX_ITEMS, 1,
        &(VkDescriptorPoolSize){STORAGE, 2 * SCENE_MAX_ITEMS}};
    assert_vk(vkCreateDescriptorPool(scene->device, &pool, NULL, &reading.pool));
    reading.results = scene_mapped_buffer(scene, 2 * sizeof(uint32_t), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    return reading;
}

void reading_destroy(const struct scene *scene, const struct reading *reading)
{
    vkDestroyDescriptorPool(scene->device, reading->pool, NULL);
    vkDestroyPipeline(scene->device, reading->pipeline, NULL);
    vkDestroyPipelineLayout(scene->device, reading->layout, NULL);
    vkDestroyDescriptorSetLayout(scene->device, reading->set_layout, NULL);
    bound_buffer_destroy(&scene->harness, &reading->results);
}

struct reader reader_record(struct scene *scene, const struct reading *reading, const struct item *described,
                            const struct item *addressed)
{
    struct reader reader = {
        .described = described, .addressed = addressed, .address = scene_address(scene, addressed->buffer)};
    VkDescriptorSetAllocateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, reading->pool, 1,
                                       &reading->set_layout};
    assert_vk(vkAllocateDescriptorSets(scene->device, &set, &reader.set));
    VkDescriptorBufferInfo buffers[] = {{described->buffer, 0, VK_WHOLE_SIZE},
                                        {reading->results.buffer, 0, VK_WHOLE_SIZE}};
    VkWriteDescriptorSet write = {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                  .dstSet = reader.set,
                                  .descriptorCount = 2,
                                  .descriptorType = STORAGE,
                                  .pBufferInfo = buffers};
    vkUpdateDescriptorSets(scene->device, 1, &write, 0, NULL);

    reader.commands = commands_begin(&scene->harness);
    vkCmdBindPipeline(reader.commands, VK_PIPELINE_BIND_POINT_COMPUTE, reading->pipeline);
    vkCmdBindDescriptorSets(reader.commands, VK_PIPELINE_BIND_POINT_COMPUTE, reading->layout, 0, 1,
                            &reader.set, 0, NULL);
    vkCmdPushConstants(reader.commands, reading->layout, COMPUTE, 0, sizeof reader.address, &reader.address);
    vkCmdDispatch(reader.commands, 1, 1, 1);
    commands_barrier(reader.commands);
    assert_vk(vkEndCommandBuffer(reader.commands));
    return reader;
}

void reader_check(struct scene *scene, const struct reading *reading, const struct reader *reader)
{
    scene_run(scene, reader->commands);
    const uint32_t *words = reading->results.mapped;
    assert_int_equal(words[0], ~reader->described->word);
    assert_int_equal(words[1], reader->addressed->word);
    assert_int_equal(scene_address(scene, reader->addressed->buffer), reader->address);
}
