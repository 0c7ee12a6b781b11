#include "tests/auto_defragment/gate.h"

static const uint64_t open_value = 1;

static VkCommandBuffer record(struct scene *scene, VkEvent event, struct item *item)
{
    VkCommandBuffer commands = commands_begin(&scene->harness);
    if (event)
        vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                        0, NULL, 0, NULL, 0, NULL);
    if (item) {
        item->word++;
        vkCmdFillBuffer(commands, item->buffer, 0, item->size - 4, item->word);
        vkCmdFillBuffer(commands, item->buffer, item->size - 4, 4, ~item->word);
    }
    commands_barrier(commands);
    assert_vk(vkEndCommandBuffer(commands));
    return commands;
}

static struct gate create(const struct scene *scene, bool with_event)
{
    struct gate gate = {.semaphore = with_event ? VK_NULL_HANDLE : scene_timeline(scene)};
    VkEventCreateInfo event = {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
    VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    if (with_event)
        assert_vk(vkCreateEvent(scene->device, &event, NULL, &gate.event));
    assert_vk(vkCreateFence(scene->device, &fence, NULL, &gate.fence));
    return gate;
}

static void submit(struct gate gate, VkQueue queue, VkCommandBuffer commands)
{
    bool with_event = gate.event;
    VkTimelineSemaphoreSubmitInfo values = {.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                            .waitSemaphoreValueCount = !with_event,
                                            .pWaitSemaphoreValues = &open_value};
    VkSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                         .pNext = &values,
                         .waitSemaphoreCount = !with_event,
                         .pWaitSemaphores = &gate.semaphore,
                         .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
                         .commandBufferCount = 1,
                         .pCommandBuffers = &commands};
    assert_vk(vkQueueSubmit(queue, 1, &info, gate.fence));
}

struct gate gate_close(struct scene *scene, VkQueue queue, bool with_event, struct item *item)
{
    struct gate gate = create(scene, with_event);
    submit(gate, queue, record(scene, gate.event, item));
    return gate;
}

struct gate gate_close_before(const struct scene *scene, VkCommandBuffer commands, bool with_submit2)
{
    struct gate gate = create(scene, false);
    VkSemaphoreSubmitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL, gate.semaphore, open_value,
                                  VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,    0};
    VkCommandBufferSubmitInfo work = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, NULL, commands, 0};
    VkSubmitInfo2 info = {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, NULL, 0, 1, &wait, 1, &work, 0, NULL};
    if (with_submit2)
        assert_vk(vkQueueSubmit2(scene->harness.queue, 1, &info, gate.fence));
    else
        submit(gate, scene->harness.queue, commands);
    return gate;
}

void gate_signal(const struct scene *scene, const struct gate *gate)
{
    VkSemaphoreSignalInfo signal = {VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL, gate->semaphore,
                                    open_value};
    assert_vk(gate->event ? vkSetEvent(scene->device, gate->event)
                          : vkSignalSemaphore(scene->device, &signal));
}

void gate_destroy(const struct scene *scene, const struct gate *gate)
{
    assert_vk(vkWaitForFences(scene->device, 1, &gate->fence, VK_TRUE, UINT64_MAX));
    vkDestroyFence(scene->device, gate->fence, NULL);
    vkDestroyEvent(scene->device, gate->event, NULL);
    vkDestroySemaphore(scene->device, gate->semaphore, NULL);
}

void gate_open(const struct scene *scene, const struct gate *gate)
{
    gate_signal(scene, gate);
    gate_destroy(scene, gate);
}
