// The commands that the test GPU intercepts. Each `Name` is implemented by gpu_Name.
#pragma once

#include <vulkan/vulkan_core.h>

#include "tests/gpu/newer_api.h"

// X(name, another name for it)
#define INSTANCE_COMMANDS(X)                                                                                 \
    X(DestroyInstance, "")                                                                                   \
    X(CreateDevice, "")                                                                                      \
    X(EnumerateDeviceExtensionProperties, "")                                                                \
    X(GetPhysicalDeviceQueueFamilyProperties, "")                                                            \
    X(GetPhysicalDeviceQueueFamilyProperties2, "vkGetPhysicalDeviceQueueFamilyProperties2KHR")               \
    X(GetPhysicalDeviceFeatures, "")                                                                         \
    X(GetPhysicalDeviceFeatures2, "vkGetPhysicalDeviceFeatures2KHR")                                         \
    X(GetPhysicalDeviceProperties, "")                                                                       \
    X(GetPhysicalDeviceProperties2, "vkGetPhysicalDeviceProperties2KHR")                                     \
    X(GetPhysicalDeviceMemoryProperties, "")                                                                 \
    X(GetPhysicalDeviceMemoryProperties2, "vkGetPhysicalDeviceMemoryProperties2KHR")

// X(name, another name for it, the extension with which it is offered even if the driver lacks it)
#define DEVICE_COMMANDS(X)                                                                                   \
    X(DestroyDevice, "", "")                                                                                 \
    X(AllocateMemory, "", "")                                                                                \
    X(FreeMemory, "", "")                                                                                    \
    X(MapMemory, "", "")                                                                                     \
    X(UnmapMemory, "", "")                                                                                   \
    X(MapMemory2KHR, "vkMapMemory2", "VK_KHR_map_memory2")                                                   \
    X(UnmapMemory2KHR, "vkUnmapMemory2", "VK_KHR_map_memory2")                                               \
    X(FlushMappedMemoryRanges, "", "")                                                                       \
    X(InvalidateMappedMemoryRanges, "", "")                                                                  \
    X(GetDeviceMemoryCommitment, "", "")                                                                     \
    X(GetDeviceMemoryOpaqueCaptureAddress, "vkGetDeviceMemoryOpaqueCaptureAddressKHR", "")                   \
    X(GetMemoryFdKHR, "", "VK_KHR_external_memory_fd")                                                       \
    X(GetMemoryWin32HandleKHR, "", "VK_KHR_external_memory_win32")                                           \
    X(GetMemoryWin32HandleNV, "", "VK_NV_external_memory_win32")                                             \
    X(GetMemoryHostPointerPropertiesEXT, "", "")                                                             \
    X(SetDeviceMemoryPriorityEXT, "", "VK_EXT_pageable_device_local_memory")                                 \
    X(CreateBuffer, "", "")                                                                                  \
    X(DestroyBuffer, "", "")                                                                                 \
    X(CreateImage, "", "")                                                                                   \
    X(DestroyImage, "", "")                                                                                  \
    X(GetBufferMemoryRequirements, "", "")                                                                   \
    X(GetImageMemoryRequirements, "", "")                                                                    \
    X(GetBufferMemoryRequirements2, "vkGetBufferMemoryRequirements2KHR", "")                                 \
    X(GetImageMemoryRequirements2, "vkGetImageMemoryRequirements2KHR", "")                                   \
    X(GetDeviceBufferMemoryRequirements, "vkGetDeviceBufferMemoryRequirementsKHR", "")                       \
    X(GetDeviceImageMemoryRequirements, "vkGetDeviceImageMemoryRequirementsKHR", "")                         \
    X(BindBufferMemory, "", "")                                                                              \
    X(BindImageMemory, "", "")                                                                               \
    X(BindBufferMemory2, "vkBindBufferMemory2KHR", "")                                                       \
    X(BindImageMemory2, "vkBindImageMemory2KHR", "")                                                         \
    X(QueueBindSparse, "", "")                                                                               \
    X(CreateVideoSessionKHR, "", "VK_KHR_video_queue")                                                       \
    X(DestroyVideoSessionKHR, "", "VK_KHR_video_queue")                                                      \
    X(GetVideoSessionMemoryRequirementsKHR, "", "VK_KHR_video_queue")                                        \
    X(BindVideoSessionMemoryKHR, "", "VK_KHR_video_queue")                                                   \
    X(CreateAccelerationStructureNV, "", "VK_NV_ray_tracing")                                                \
    X(DestroyAccelerationStructureNV, "", "VK_NV_ray_tracing")                                               \
    X(GetAccelerationStructureMemoryRequirementsNV, "", "VK_NV_ray_tracing")                                 \
    X(BindAccelerationStructureMemoryNV, "", "VK_NV_ray_tracing")                                            \
    X(SetDebugUtilsObjectNameEXT, "", "")                                                                    \
    X(SetDebugUtilsObjectTagEXT, "", "")                                                                     \
    X(DebugMarkerSetObjectNameEXT, "", "VK_EXT_debug_marker")                                                \
    X(DebugMarkerSetObjectTagEXT, "", "VK_EXT_debug_marker")                                                 \
    X(SetPrivateData, "vkSetPrivateDataEXT", "")                                                             \
    X(GetPrivateData, "vkGetPrivateDataEXT", "")                                                             \
    X(GetDeviceQueue, "", "")                                                                                \
    X(QueueSubmit, "", "")                                                                                   \
    X(QueueSubmit2, "vkQueueSubmit2KHR", "")                                                                 \
    X(QueueWaitIdle, "", "")                                                                                 \
    X(QueuePresentKHR, "", "")                                                                               \
    X(DeviceWaitIdle, "", "")                                                                                \
    X(GetFenceStatus, "", "")                                                                                \
    X(WaitForFences, "", "")                                                                                 \
    X(WaitSemaphores, "vkWaitSemaphoresKHR", "")                                                             \
    X(CreateFence, "", "")                                                                                   \
    X(DestroyFence, "", "")                                                                                  \
    X(CreateSemaphore, "", "")                                                                               \
    X(DestroySemaphore, "", "")                                                                              \
    X(CreateCommandPool, "", "")                                                                             \
    X(DestroyCommandPool, "", "")                                                                            \
    X(AllocateCommandBuffers, "", "")                                                                        \
    X(BeginCommandBuffer, "", "")                                                                            \
    X(EndCommandBuffer, "", "")

#define COMMAND_DECLARE(name, ...) __typeof__(*(PFN_vk##name)0) gpu_##name;
INSTANCE_COMMANDS(COMMAND_DECLARE)
DEVICE_COMMANDS(COMMAND_DECLARE)

#define COMMAND_MEMBER(name, ...) PFN_vk##name name;
struct instance_commands {
    INSTANCE_COMMANDS(COMMAND_MEMBER)
};
struct device_commands {
    DEVICE_COMMANDS(COMMAND_MEMBER)
};
