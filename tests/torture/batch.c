#include "tests/torture/batch.h"

#include <stdlib.h>

#include "tests/support/resources.h"
#include "tests/torture/allocation.h"
#include "tests/torture/mapping.h"
#include "tests/torture/operations.h"

#define STAGING_SIZE (4 * ACCESS_MAX)
#define READBACKS_MAX 128
#define PATIENCE_NANOSECONDS (UINT64_C(120) * 1000 * 1000 * 1000)

enum gate {
    GATE_NONE,
    GATE_SEMAPHORE,
    GATE_EVENT,
};

struct readback {
    struct sighting sighting;
    size_t offset, size;
};

struct batch {
    VkCommandBuffer commands;
    VkFence fence;
    VkEvent event;
    enum gate gate; // what it will wait for; chosen when recording begins
    struct bound_buffer staging;
    size_t staging_used;
    uint8_t expected[STAGING_SIZE], known[STAGING_SIZE];
    uint32_t readback_count;
    struct readback readbacks[READBACKS_MAX];
    struct allocation *doomed;
};

// Batch n uses ring[n % 2].
struct batches {
    VkCommandPool pool;
    VkSemaphore timeline;
    struct batch ring[2];
    uint64_t recording, completed;
    uint64_t epoch;
    bool begun;
    enum gate closed; // what batch `recording - 1` is still waiting for
};

static struct batch *batch_numbered(const struct worker *worker, uint64_t number)
{
    return &worker->batches->ring[number % 2];
}

void batches_create(struct worker *worker)
{
    struct batches *batches = worker->batches = worker_calloc(worker, sizeof *batches);
    batches->recording = batches->epoch = 1;
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT};
    MUST(worker, vkCreateCommandPool(worker->device, &pool, NULL, &batches->pool));
    VkSemaphoreTypeCreateInfo type = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                      .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphoreCreateInfo semaphore = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, .pNext = &type};
    MUST(worker, vkCreateSemaphore(worker->device, &semaphore, NULL, &batches->timeline));

    VkCommandBufferAllocateInfo commands = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = batches->pool,
                                            .commandBufferCount = 1};
    VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkEventCreateInfo event = {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
    for (struct batch *batch = batches->ring; batch < batches->ring + 2; batch++) {
        MUST(worker, vkAllocateCommandBuffers(worker->device, &commands, &batch->commands));
        MUST(worker, vkCreateFence(worker->device, &fence, NULL, &batch->fence));
        MUST(worker, vkCreateEvent(worker->device, &event, NULL, &batch->event));
        batch->staging = bound_buffer_create(&worker->torture->harness, STAGING_SIZE, MEMORY_HOST);
    }
}

void batches_destroy(struct worker *worker)
{
    struct batches *batches = worker->batches;
    for (struct batch *batch = batches->ring; batch < batches->ring + 2; batch++) {
        bound_buffer_destroy(&worker->torture->harness, &batch->staging);
        vkDestroyEvent(worker->device, batch->event, NULL);
        vkDestroyFence(worker->device, batch->fence, NULL);
    }
    vkDestroySemaphore(worker->device, batches->timeline, NULL);
    vkDestroyCommandPool(worker->device, batches->pool, NULL);
    free(batches);
}

void batches_signal(struct worker *worker)
{
    struct batches *batches = worker->batches;
    VkSemaphoreSignalInfo signal = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO,
                                    .semaphore = batches->timeline,
                                    .value = batches->recording - 1};
    if (batches->closed == GATE_SEMAPHORE)
        MUST(worker, vkSignalSemaphore(worker->device, &signal));
    if (batches->closed == GATE_EVENT)
        MUST(worker, vkSetEvent(worker->device, batch_numbered(worker, signal.value)->event));
    batches->closed = GATE_NONE;
}

static void retire_next(struct worker *worker)
{
    struct batch *batch = batch_numbered(worker, ++worker->batches->completed);
    MUST(worker, vkWaitForFences(worker->device, 1, &batch->fence, VK_TRUE, PATIENCE_NANOSECONDS));
    MUST(worker, vkResetFences(worker->device, 1, &batch->fence));
    if (batch->gate == GATE_EVENT)
        MUST(worker, vkResetEvent(worker->device, batch->event));

    if (!worker->torture->executes)
        batch->readback_count = 0;
    const uint8_t *bytes = batch->staging.mapped;
    for (const struct readback *read = batch->readbacks; read < batch->readbacks + batch->readback_count;
         read++)
        model_compare(worker, &read->sighting, bytes + read->offset, batch->expected + read->offset,
                      batch->known + read->offset, read->size);
    batch->readback_count = 0;
    batch->staging_used = 0;
    while (batch->doomed) {
        struct allocation *allocation = batch->doomed;
        batch->doomed = allocation->next_doomed;
        allocation_destroy(worker, allocation);
    }
}

static VkResult queue_submit(struct worker *worker, const struct batch *batch)
{
    struct batches *batches = worker->batches;
    uint32_t waits = batch->gate == GATE_SEMAPHORE;
    VkQueue queue = worker->torture->harness.queue;
    if (random_one_in(&worker->random, 2)) {
        VkSemaphoreSubmitInfo wait = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO,
                                      .semaphore = batches->timeline,
                                      .value = batches->recording,
                                      .stageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
        VkCommandBufferSubmitInfo commands = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO,
                                              .commandBuffer = batch->commands};
        VkSubmitInfo2 info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                              .waitSemaphoreInfoCount = waits,
                              .pWaitSemaphoreInfos = &wait,
                              .commandBufferInfoCount = 1,
                              .pCommandBufferInfos = &commands};
        return vkQueueSubmit2(queue, 1, &info, batch->fence);
    }
    VkTimelineSemaphoreSubmitInfo values = {.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                            .waitSemaphoreValueCount = waits,
                                            .pWaitSemaphoreValues = &batches->recording};
    VkSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                         .pNext = &values,
                         .waitSemaphoreCount = waits,
                         .pWaitSemaphores = &batches->timeline,
                         .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
                         .commandBufferCount = 1,
                         .pCommandBuffers = &batch->commands};
    return vkQueueSubmit(queue, 1, &info, batch->fence);
}

bool operation_submit(struct worker *worker)
{
    struct batches *batches = worker->batches;
    if (!batches->begun)
        return false;
    struct batch *batch = batch_numbered(worker, batches->recording);
    commands_barrier(batch->commands);
    MUST(worker, vkEndCommandBuffer(batch->commands));

    batches_signal(worker);
    if (batches->completed + 1 < batches->recording)
        retire_next(worker);
    // The current specification forbids setting an event after the submit, but older programs do it.
    bool early = batch->gate == GATE_EVENT && !worker->torture->options.late_events;
    if (early)
        MUST(worker, vkSetEvent(worker->device, batch->event));
    pthread_mutex_lock(&worker->torture->queue_lock);
    MUST(worker, queue_submit(worker, batch));
    pthread_mutex_unlock(&worker->torture->queue_lock);

    batches->closed = early ? GATE_NONE : batch->gate;
    batches->begun = false;
    batches->recording++;
    batches->epoch++;
    return true;
}

bool operation_signal(struct worker *worker)
{
    bool closed = worker->batches->closed != GATE_NONE;
    batches_signal(worker);
    return closed;
}

void batches_finish(struct worker *worker)
{
    operation_submit(worker);
    batches_signal(worker);
    if (worker->batches->completed + 1 < worker->batches->recording)
        retire_next(worker);
}

bool operation_wait_idle(struct worker *worker)
{
    operation_submit(worker);
    batches_signal(worker);
    pthread_mutex_lock(&worker->torture->queue_lock);
    if (random_one_in(&worker->random, 2))
        MUST(worker, vkQueueWaitIdle(worker->torture->harness.queue));
    else
        MUST(worker, vkDeviceWaitIdle(worker->device));
    pthread_mutex_unlock(&worker->torture->queue_lock);
    batches_finish(worker);
    return true;
}

static struct batch *batch_begin(struct worker *worker)
{
    struct batch *batch = batch_numbered(worker, worker->batches->recording);
    if (worker->batches->begun)
        return batch;
    worker->batches->begun = true;
    VkCommandBufferBeginInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    MUST(worker, vkBeginCommandBuffer(batch->commands, &info));

    uint32_t draw = random_below(&worker->random, 16);
    batch->gate = draw == 0                                               ? GATE_EVENT
                  : draw < 5 && !worker->torture->options.no_late_signals ? GATE_SEMAPHORE
                                                                          : GATE_NONE;
    if (batch->gate == GATE_EVENT)
        vkCmdWaitEvents(batch->commands, 1, &batch->event, VK_PIPELINE_STAGE_HOST_BIT,
                        VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, NULL, 0, NULL, 0, NULL);
    return batch;
}

struct staged batch_stage_upload(struct worker *worker, size_t size)
{
    struct batch *batch = batch_begin(worker);
    if (size > STAGING_SIZE - batch->staging_used || batch->readback_count == READBACKS_MAX) {
        operation_submit(worker);
        batch = batch_begin(worker);
    }
    size_t offset = batch->staging_used;
    batch->staging_used = range_widen((struct range){offset, offset + size}, 16).end;
    return (struct staged){batch->staging.buffer, offset, (uint8_t *)batch->staging.mapped + offset,
                           batch->expected + offset, batch->known + offset};
}

struct staged batch_stage_readback(struct worker *worker, size_t size, struct sighting sighting)
{
    struct staged staged = batch_stage_upload(worker, size);
    struct batch *batch = batch_begin(worker);
    batch->readbacks[batch->readback_count++] = (struct readback){sighting, (size_t)staged.offset, size};
    return staged;
}

VkCommandBuffer batch_use(struct worker *worker, struct allocation *first, struct allocation *second)
{
    struct batches *batches = worker->batches;
    VkCommandBuffer commands = batch_begin(worker)->commands;
    second = second ? second : first;
    // Barriers are slow on a software driver, so there is one only between two uses of an allocation.
    if (first->last_epoch == batches->epoch || second->last_epoch == batches->epoch) {
        commands_barrier(commands);
        batches->epoch++;
    }
    mapping_flush(worker, first);
    mapping_flush(worker, second);
    first->last_epoch = second->last_epoch = batches->epoch;
    first->last_batch = second->last_batch = batches->recording;
    return commands;
}

bool batch_is_using(const struct worker *worker, const struct allocation *allocation)
{
    return allocation->last_batch > worker->batches->completed;
}

void batch_doom(struct worker *worker, struct allocation *allocation)
{
    if (!batch_is_using(worker, allocation)) {
        allocation_destroy(worker, allocation);
        return;
    }
    struct batch *batch = batch_numbered(worker, allocation->last_batch);
    allocation->next_doomed = batch->doomed;
    batch->doomed = allocation;
}
