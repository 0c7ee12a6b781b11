// The game's Vulkan device, with the allocator linked in.
#pragma once

// A call straight to the loader would go past the allocator. Without prototypes it does not compile.
#define VK_NO_PROTOTYPES
#include <vk_vma_layer.h>

// clang-format off
#define GPU_COMMANDS(X) \
    X(vkDestroyInstance) X(vkEnumeratePhysicalDevices) X(vkGetPhysicalDeviceQueueFamilyProperties) \
    X(vkCreateDevice) X(vkDestroyDevice) X(vkGetDeviceProcAddr) X(vkGetDeviceQueue) X(vkCreateCommandPool) \
    X(vkDestroyCommandPool) X(vkAllocateCommandBuffers) X(vkBeginCommandBuffer) X(vkEndCommandBuffer) \
    X(vkQueueSubmit) X(vkQueueWaitIdle) X(vkCmdPipelineBarrier) X(vkCmdCopyBufferToImage) X(vkCmdCopyImageToBuffer)
// clang-format on

struct gpu {
    VkInstance instance;
    VkDevice device;
    VkQueue queue;
    VkCommandPool command_pool;
    VkCommandBuffer commands;
    VkCommandsVMA vma;
#define GPU_DECLARE(name) PFN_##name name;
    GPU_COMMANDS(GPU_DECLARE)
};

// `config` is the allocator's.
void gpu_open(struct gpu *gpu, const char *config);
void gpu_close(const struct gpu *gpu);

// Starts recording into `commands`.
void gpu_begin(const struct gpu *gpu);
// Submits them and waits. What they wrote is then visible to the host and to later commands.
void gpu_finish(const struct gpu *gpu);

// Both end the program with a message.
#define CHECK(call) gpu_expect((call) >= VK_SUCCESS, #call)
void gpu_expect(int condition, const char *what);
