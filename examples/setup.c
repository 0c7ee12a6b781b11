#include "setup.h"

void example_fail(const char *what)
{
    fprintf(stderr, "failed: %s\n", what);
    exit(EXIT_FAILURE);
}

void example_check(VkResult result, const char *call)
{
    if (result >= VK_SUCCESS)
        return;
    if (result == VK_ERROR_LAYER_NOT_PRESENT)
        fprintf(stderr, "The layer was not found. Install it, or add PREFIX/share to XDG_DATA_DIRS.\n");
    fprintf(stderr, "VkResult %d\n", result);
    example_fail(call);
}

static uint32_t find_graphics_family(VkPhysicalDevice physical_device)
{
    VkQueueFamilyProperties families[16];
    uint32_t count = sizeof families / sizeof *families;
    vkGetPhysicalDeviceQueueFamilyProperties(physical_device, &count, families);
    for (uint32_t i = 0; i < count; i++)
        if (families[i].queueFlags & VK_QUEUE_GRAPHICS_BIT)
            return i;
    example_fail("finding a graphics queue");
}

struct example example_open(void)
{
    struct example example = {0};

    const char *layer = VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME;
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                     .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo instance_info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = &application,
        .enabledLayerCount = 1,
        .ppEnabledLayerNames = &layer,
    };
    CHECK(vkCreateInstance(&instance_info, NULL, &example.instance));

    uint32_t count = 1;
    CHECK(vkEnumeratePhysicalDevices(example.instance, &count, &example.physical_device));
    EXPECT(count == 1);
    example.queue_family = find_graphics_family(example.physical_device);

    const char *extension = VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME;
    VkDeviceQueueCreateInfo queue_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
        .queueFamilyIndex = example.queue_family,
        .queueCount = 1,
        .pQueuePriorities = &(float){1},
    };
    VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue_info,
        .enabledExtensionCount = 1,
        .ppEnabledExtensionNames = &extension,
    };
    CHECK(vkCreateDevice(example.physical_device, &device_info, NULL, &example.device));
    vkGetDeviceQueue(example.device, example.queue_family, 0, &example.queue);

    VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                         .queueFamilyIndex = example.queue_family};
    CHECK(vkCreateCommandPool(example.device, &pool_info, NULL, &example.command_pool));
    return example;
}

void example_close(const struct example *example)
{
    vkDestroyCommandPool(example->device, example->command_pool, NULL);
    vkDestroyDevice(example->device, NULL);
    vkDestroyInstance(example->instance, NULL);
}

VkCommandBuffer example_begin_commands(const struct example *example)
{
    VkCommandBufferAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                        .commandPool = example->command_pool,
                                        .commandBufferCount = 1};
    VkCommandBuffer commands;
    CHECK(vkAllocateCommandBuffers(example->device, &info, &commands));
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(commands, &begin));
    return commands;
}

void example_run_commands(const struct example *example, VkCommandBuffer commands)
{
    VkMemoryBarrier barrier = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
                               .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                               .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0,
                         NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(commands));
    VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    CHECK(vkQueueSubmit(example->queue, 1, &submit, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(example->queue));
    vkFreeCommandBuffers(example->device, example->command_pool, 1, &commands);
}
