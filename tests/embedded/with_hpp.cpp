// The embedded allocator through Vulkan-Hpp's dynamic dispatcher.
#define VULKAN_HPP_DISPATCH_LOADER_DYNAMIC 1
// Only so that it compiles sooner.
#define VULKAN_HPP_NO_SMART_HANDLE
#define VULKAN_HPP_NO_SETTERS
#include <vulkan/vulkan.hpp>

#include <vk_vma_layer.h>

VULKAN_HPP_DEFAULT_DISPATCH_LOADER_DYNAMIC_STORAGE

int main() // NOLINT(bugprone-exception-escape): an exception fails the test
{
    auto &dispatcher = VULKAN_HPP_DEFAULT_DISPATCHER;
    dispatcher.init(vkEmbedAllocatorVMA(vkGetInstanceProcAddr, nullptr));
    vk::ApplicationInfo application("hpp", 0, nullptr, 0, VK_API_VERSION_1_1);
    vk::Instance instance = vk::createInstance({{}, &application});
    dispatcher.init(instance);

    float priority = 1;
    vk::DeviceQueueCreateInfo queue({}, 0, 1, &priority);
    const char *extension = VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME;
    vk::Device device = instance.enumeratePhysicalDevices().at(0).createDevice({{}, queue, {}, extension});
    dispatcher.init(device);

    vk::DeviceMemory memories[] = {device.allocateMemory({4096, 0}), device.allocateMemory({4096, 0})};
    VkCommandsVMA commands;
    VkStatisticsVMA statistics{};
    statistics.sType = VK_STRUCTURE_TYPE_STATISTICS_VMA;
    if (vkLoadCommandsVMA(device, dispatcher.vkGetDeviceProcAddr, &commands) == VK_SUCCESS)
        commands.vkGetStatisticsVMA(device, &statistics);
    for (vk::DeviceMemory memory : memories)
        device.freeMemory(memory);
    device.destroy();
    instance.destroy();
    return statistics.total.allocationCount == 2 && statistics.total.blockCount == 1 ? 0 : 1;
}
