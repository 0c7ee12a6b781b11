// One submission of the layer's own, and the objects that must live until it is done.
#pragma once

#include "layer/base/device.h"

// Starts as all zero. Call job_finish whatever fails.
struct job {
    VkFence fence;
    VkCommandPool pool;
    VkCommandBuffer commands;
};

// For a job without commands.
VkResult job_begin(const struct device *device, struct job *job);

// What is recorded into `commands` comes after all earlier work on the queue, and before all later work.
VkResult job_begin_commands(const struct device *device, struct job *job, uint32_t family);
void job_barrier(const struct device *device, const struct job *job);
// The caller has the queue to itself.
VkResult job_submit(const struct device *device, const struct job *job, VkQueue queue);

// Also true if the device is lost.
bool job_is_done(const struct device *device, const struct job *job);
void job_finish(const struct device *device, struct job *job);
