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

struct gate gate_close(struct scene *scene, VkQueue queue, bool with_event, struct item *item)
{
    struct gate gate = {0};
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                      VK_SEMAPHORE_TYPE_TIMELINE, 0};
    VkSemaphoreCreateInfo semaphore = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type, 0};
    VkEventCreateInfo event = {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
    VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    assert_vk(with_event ? vkCreateEvent(scene->device, &event, NULL, &gate.event)
                         : vkCreateSemaphore(scene->device, &semaphore, NULL, &gate.semaphore));
    assert_vk(vkCreateFence(scene->device, &fence, NULL, &gate.fence));

    VkCommandBuffer commands = record(scene, gate.event, item);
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
