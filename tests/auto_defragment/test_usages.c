// The device reads and writes a buffer through each of its usages, before and after a move.
#include <stdint.h>
#include <string.h>

#include <capture_shader.h>

#include "tests/auto_defragment/accessor.h"

#define CONFIG AUTO ", \"block_size\": \"1MiB\"}"
#define KEPT 8

struct subjects {
    struct scene *scene;
    struct bound_buffer staging;
    uint32_t *words; // of the staging buffer
    VkBuffer buffers[KEPT];
    VkCommandBuffer commands[KEPT];
};

// One in each block.
static struct subjects subjects_create(struct scene *scene, VkBufferUsageFlags usage)
{
    struct subjects subjects = {.scene = scene};
    scene->usage = usage | VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    scene_fragment(scene, 4 * KEPT);
    for (uint32_t i = 0; i < KEPT; i++)
        subjects.buffers[i] = scene->items[4 * i].buffer;
    subjects.staging = scene_mapped_buffer(scene, ITEM_SIZE, 0);
    subjects.words = subjects.staging.mapped;
    return subjects;
}

static void copy(struct scene *scene, VkBuffer from, VkBuffer to)
{
    VkCommandBuffer commands = commands_begin(&scene->harness);
    vkCmdCopyBuffer(commands, from, to, 1, &(VkBufferCopy){.size = ITEM_SIZE});
    scene_run_once(scene, commands);
}

static uint32_t pattern(uint32_t buffer, uint32_t word)
{
    return (buffer + 1) << 24 | word << 4;
}

static void fill_staging(const struct subjects *subjects, uint32_t buffer)
{
    for (uint32_t word = 0; word < ITEM_WORDS; word++)
        subjects->words[word] = pattern(buffer, word);
}

// Whether the shader read what it should on its run number `round`, and wrote nothing else than it should.
static bool accesses_rightly(const struct subjects *subjects, const struct accessor *accessor,
                             uint32_t buffer, uint32_t round)
{
    accessor_aim(subjects->scene, accessor, subjects->buffers[buffer]);
    scene_run(subjects->scene, subjects->commands[buffer]);
    copy(subjects->scene, subjects->buffers[buffer], subjects->staging.buffer);
    bool is_right = true;
    for (uint32_t word = 0; word < ITEM_WORDS; word++) {
        bool is_reached = word >= accessor->first;
        uint32_t step = is_reached && accessor->writes;
        uint32_t before = pattern(buffer, word) + round * step;
        is_right &= subjects->words[word] == before + step &&
                    (!is_reached || accessor->exchange->results[word - accessor->first] == before);
    }
    return is_right;
}

static void shaders_reach_a_buffer_by_every_route(void **state)
{
    (void)state;
    for (enum route route = 0; route < ROUTE_COUNT; route++) {
        struct scene *scene = scene_open_sparse(validated(CONFIG));
        struct accessor accessor = accessor_create(scene, route);
        struct subjects subjects = subjects_create(scene, accessor.usage);
        for (uint32_t i = 0; i < KEPT; i++) {
            fill_staging(&subjects, i);
            copy(scene, subjects.staging.buffer, subjects.buffers[i]);
            subjects.commands[i] = accessor_record(scene, &accessor, subjects.buffers[i]);
            assert_true(accesses_rightly(&subjects, &accessor, i, 0));
        }
        scene_settle(scene);
        bool is_texel = route == ROUTE_UNIFORM_TEXEL || route == ROUTE_STORAGE_TEXEL;
        assert_int_equal(scene_moves(scene) >= KEPT / 2, !is_texel);
        assert_int_equal(scene_figure(scene, "Pinned.plain_buffer.Allocations"), is_texel ? KEPT : 0);
        for (uint32_t i = 0; i < KEPT; i++)
            assert_true(accesses_rightly(&subjects, &accessor, i, 1));
        accessor_destroy(scene, &accessor);
        bound_buffer_destroy(&scene->harness, &subjects.staging);
        scene_close(scene);
    }
}

// Where the parts of a draw are in its one buffer, in words. Each has pages of its own.
#define VERTICES 1024
#define INDICES 16384
#define ARGUMENTS 32768
#define CONDITION (ARGUMENTS + 16)
#define COUNTER (ARGUMENTS + 32)
#define CAPTURED 49152
#define BYTES(words) ((VkDeviceSize)(words) * sizeof(uint32_t))

static VkPipeline create_capturing_pipeline(const struct scene *scene, VkPipelineLayout layout)
{
    VkPipelineShaderStageCreateInfo stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                             .stage = VK_SHADER_STAGE_VERTEX_BIT,
                                             .module =
                                                 scene_shader(scene, capture_shader, sizeof capture_shader),
                                             .pName = "main"};
    VkPipelineVertexInputStateCreateInfo input = {
        VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
        NULL,
        0,
        1,
        &(VkVertexInputBindingDescription){.stride = sizeof(uint32_t)},
        1,
        &(VkVertexInputAttributeDescription){.format = VK_FORMAT_R32_UINT}};
    VkPipelineInputAssemblyStateCreateInfo points = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO};
    VkPipelineRasterizationStateCreateInfo nothing = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
        .rasterizerDiscardEnable = VK_TRUE,
        .lineWidth = 1};
    VkGraphicsPipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                         .stageCount = 1,
                                         .pStages = &stage,
                                         .pVertexInputState = &input,
                                         .pInputAssemblyState = &points,
                                         .pRasterizationState = &nothing,
                                         .layout = layout};
    VkPipeline pipeline;
    assert_vk(vkCreateGraphicsPipelines(scene->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    vkDestroyShaderModule(scene->device, stage.module, NULL);
    return pipeline;
}

static VkCommandBuffer record_draw(struct scene *scene, VkPipeline pipeline, VkBuffer buffer)
{
    struct harness *harness = &scene->harness;
    VkCommandBuffer commands = commands_begin(harness);
    vkCmdBeginRendering(commands, &(VkRenderingInfo){.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                                                     .renderArea.extent = {1, 1},
                                                     .layerCount = 1});
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    vkCmdBindVertexBuffers(commands, 0, 1, &buffer, &(VkDeviceSize){0});
    vkCmdBindIndexBuffer(commands, buffer, BYTES(INDICES), VK_INDEX_TYPE_UINT32);
    DEVICE_PROC(harness, vkCmdBindTransformFeedbackBuffersEXT)
    (commands, 0, 1, &buffer, &(VkDeviceSize){BYTES(CAPTURED)}, NULL);
    VkConditionalRenderingBeginInfoEXT condition = {VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT,
                                                    NULL, buffer, BYTES(CONDITION), 0};
    VkDeviceSize counter = BYTES(COUNTER);
    DEVICE_PROC(harness, vkCmdBeginConditionalRenderingEXT)(commands, &condition);
    DEVICE_PROC(harness, vkCmdBeginTransformFeedbackEXT)(commands, 0, 1, &buffer, &counter);
    vkCmdDrawIndexedIndirect(commands, buffer, BYTES(ARGUMENTS), 1, 0);
    DEVICE_PROC(harness, vkCmdEndTransformFeedbackEXT)(commands, 0, 1, &buffer, &counter);
    DEVICE_PROC(harness, vkCmdEndConditionalRenderingEXT)(commands);
    vkCmdEndRendering(commands);
    commands_barrier(commands);
    assert_vk(vkEndCommandBuffer(commands));
    return commands;
}

// Each draw appends the vertices in reverse, where the counter says.
static void draw_and_check(const struct subjects *subjects, uint32_t buffer, uint32_t draws)
{
    scene_run(subjects->scene, subjects->commands[buffer]);
    copy(subjects->scene, subjects->buffers[buffer], subjects->staging.buffer);
    assert_int_equal(subjects->words[COUNTER], BYTES(draws * VERTICES));
    for (uint32_t i = 0; i < draws * VERTICES; i++)
        assert_int_equal(subjects->words[CAPTURED + i], pattern(buffer, VERTICES - 1 - i % VERTICES));
}

static void a_draw_reaches_a_buffer_by_every_fixed_function(void **state)
{
    (void)state;
    VkPhysicalDeviceDynamicRenderingFeatures rendering = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES, NULL, VK_TRUE};
    VkPhysicalDeviceTransformFeedbackFeaturesEXT feedback = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_FEATURES_EXT, &rendering, VK_TRUE, VK_FALSE};
    VkPhysicalDeviceConditionalRenderingFeaturesEXT conditional = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT, &feedback, VK_TRUE, VK_FALSE};
    struct harness_options options = validated(CONFIG);
    options.device_extensions =
        NAMES(VK_EXT_TRANSFORM_FEEDBACK_EXTENSION_NAME, VK_EXT_CONDITIONAL_RENDERING_EXTENSION_NAME);
    options.device_next = &conditional;
    struct scene *scene = scene_open_sparse(options);
    struct subjects subjects = subjects_create(
        scene, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
                   VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT |
                   VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT |
                   VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT);
    VkPipelineLayout layout;
    assert_vk(vkCreatePipelineLayout(
        scene->device, &(VkPipelineLayoutCreateInfo){.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO},
        NULL, &layout));
    VkPipeline pipeline = create_capturing_pipeline(scene, layout);
    for (uint32_t i = 0; i < KEPT; i++) {
        fill_staging(&subjects, i);
        for (uint32_t index = 0; index < VERTICES; index++)
            subjects.words[INDICES + index] = VERTICES - 1 - index;
        memcpy(subjects.words + ARGUMENTS,
               &(VkDrawIndexedIndirectCommand){.indexCount = VERTICES, .instanceCount = 1},
               sizeof(VkDrawIndexedIndirectCommand));
        subjects.words[COUNTER] = 0;
        copy(scene, subjects.staging.buffer, subjects.buffers[i]);
        subjects.commands[i] = record_draw(scene, pipeline, subjects.buffers[i]);
        draw_and_check(&subjects, i, 1);
    }
    scene_settle(scene);
    assert_true(scene_moves(scene) >= KEPT / 2);
    for (uint32_t i = 0; i < KEPT; i++)
        draw_and_check(&subjects, i, 2);
    vkDestroyPipeline(scene->device, pipeline, NULL);
    vkDestroyPipelineLayout(scene->device, layout, NULL);
    bound_buffer_destroy(&scene->harness, &subjects.staging);
    scene_close(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shaders_reach_a_buffer_by_every_route),
        cmocka_unit_test(a_draw_reaches_a_buffer_by_every_fixed_function),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
