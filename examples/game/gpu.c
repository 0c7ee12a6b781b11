#include "gpu.h"

#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

void gpu_expect(int condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "failed: %s\n", what);
        exit(EXIT_FAILURE);
    }
}

static PFN_vkGetInstanceProcAddr open_loader(void)
{
#ifdef _WIN32
    HMODULE loader = LoadLibraryA("vulkan-1.dll");
    uintptr_t function = loader ? (uintptr_t)GetProcAddress(loader, "vkGetInstanceProcAddr") : 0;
#else
    void *loader = dlopen("libvulkan.so.1", RTLD_NOW);
    uintptr_t function = loader ? (uintptr_t)dlsym(loader, "vkGetInstanceProcAddr") : 0;
#endif
    gpu_expect(function != 0, "opening the Vulkan loader");
    return (PFN_vkGetInstanceProcAddr)function;
}

static void create_instance(struct gpu *gpu, const char *config)
{
    // This line is all that embedding takes. Every command is then looked up through its result.
    PFN_vkGetInstanceProcAddr get_command = vkEmbedAllocatorVMA(open_loader(), config);
    gpu_expect(get_command != NULL, "embedding the allocator");

    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                     .pApplicationName = "game",
                                     .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .pApplicationInfo = &application};
    PFN_vkCreateInstance vkCreateInstance = (PFN_vkCreateInstance)get_command(NULL, "vkCreateInstance");
    CHECK(vkCreateInstance(&info, NULL, &gpu->instance));
#define GPU_LOAD(name) gpu->name = (PFN_##name)get_command(gpu->instance, #name);
    GPU_COMMANDS(GPU_LOAD)
}

static uint32_t find_graphics_family(const struct gpu *gpu, VkPhysicalDevice physical_device)
{
    VkQueueFamilyProperties families[16];
    uint32_t count = sizeof families / sizeof *families, family = 0;
    gpu->vkGetPhysicalDeviceQueueFamilyProperties(physical_device, &count, families);
    while (family < count && !(families[family].queueFlags & VK_QUEUE_GRAPHICS_BIT))
        family++;
    gpu_expect(family < count, "finding a graphics queue");
    return family;
}

void gpu_open(struct gpu *gpu, const char *config)
{
    create_instance(gpu, config);
    VkPhysicalDevice physical_device;
    uint32_t count = 1;
    CHECK(gpu->vkEnumeratePhysicalDevices(gpu->instance, &count, &physical_device));
    gpu_expect(count == 1, "finding a GPU");
    uint32_t family = find_graphics_family(gpu, physical_device);

    const char *extension = VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME;
    VkDeviceQueueCreateInfo queue_info = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                          .queueFamilyIndex = family,
                                          .queueCount = 1,
                                          .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                               .queueCreateInfoCount = 1,
                               .pQueueCreateInfos = &queue_info,
                               .enabledExtensionCount = 1,
                               .ppEnabledExtensionNames = &extension};
    CHECK(gpu->vkCreateDevice(physical_device, &info, NULL, &gpu->device));
    CHECK(vkLoadCommandsVMA(gpu->device, gpu->vkGetDeviceProcAddr, &gpu->vma));
    gpu->vkGetDeviceQueue(gpu->device, family, 0, &gpu->queue);

    VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                         .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                         .queueFamilyIndex = family};
    CHECK(gpu->vkCreateCommandPool(gpu->device, &pool_info, NULL, &gpu->command_pool));
    VkCommandBufferAllocateInfo commands_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                                 .commandPool = gpu->command_pool,
                                                 .commandBufferCount = 1};
    CHECK(gpu->vkAllocateCommandBuffers(gpu->device, &commands_info, &gpu->commands));
}

void gpu_close(const struct gpu *gpu)
{
    gpu->vkDestroyCommandPool(gpu->device, gpu->command_pool, NULL);
    gpu->vkDestroyDevice(gpu->device, NULL);
    gpu->vkDestroyInstance(gpu->instance, NULL);
}

void gpu_begin(const struct gpu *gpu)
{
    VkCommandBufferBeginInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(gpu->vkBeginCommandBuffer(gpu->commands, &info));
}

void gpu_finish(const struct gpu *gpu)
{
    VkMemoryBarrier barrier = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
                               .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
                               .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    gpu->vkCmdPipelineBarrier(gpu->commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                              VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0,
                              NULL, 0, NULL);
    CHECK(gpu->vkEndCommandBuffer(gpu->commands));
    VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &gpu->commands};
    CHECK(gpu->vkQueueSubmit(gpu->queue, 1, &submit, VK_NULL_HANDLE));
    CHECK(gpu->vkQueueWaitIdle(gpu->queue));
}
