// The embedded allocator through volk.
#define VOLK_IMPLEMENTATION
#include <volk.h>

#include <vk_vma_layer.h>

#include "tests/support/check.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

static VkInstance create_instance(void)
{
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                     .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .pApplicationInfo = &application,
                                 .enabledExtensionCount = 1,
                                 .ppEnabledExtensionNames =
                                     &(const char *){VK_EXT_DEBUG_UTILS_EXTENSION_NAME}};
    VkInstance instance;
    assert_int_equal(vkCreateInstance(&info, NULL, &instance), VK_SUCCESS);
    return instance;
}

static VkDevice create_device(VkInstance instance)
{
    volkLoadInstance(instance);
    VkPhysicalDevice physical_device;
    assert_true(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical_device) >= VK_SUCCESS);
    VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                     .queueCount = 1,
                                     .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                               .queueCreateInfoCount = 1,
                               .pQueueCreateInfos = &queue};
    VkDevice device;
    assert_int_equal(vkCreateDevice(physical_device, &info, NULL, &device), VK_SUCCESS);
    return device;
}

static VkResult allocate(VkDevice device, VkDeviceSize size)
{
    VkMemoryAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = size};
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VkResult result = vkAllocateMemory(device, &info, NULL, &memory);
    vkFreeMemory(device, memory, NULL);
    return result;
}

static void embed(const char *config)
{
    volkInitializeCustom(vkEmbedAllocatorVMA(vkGetInstanceProcAddr, config));
}

static void commands_of_the_instance_and_of_the_device_go_through_it(void **state)
{
    (void)state;
    assert_int_equal(volkInitialize(), VK_SUCCESS);
    embed(NULL);
    embed(BYTE_ORDER_MARK
          "{ \"heap_limits\": \"4MiB\", \"log_level\": \"off\" }"); // with our own function, by now
    assert_true(volkGetInstanceVersion() >= VK_API_VERSION_1_1);
    VkInstance instance = create_instance();
    VkDevice device = create_device(instance);
    for (int round = 0; round < 2; round++) {
        assert_int_equal(allocate(device, MIB), VK_SUCCESS);
        assert_int_equal(allocate(device, 5 * MIB), VK_ERROR_OUT_OF_DEVICE_MEMORY);
        volkLoadDevice(device);
    }
    VkCommandsVMA commands;
    assert_int_equal(vkLoadCommandsVMA(device, vkGetDeviceProcAddr, &commands), VK_SUCCESS);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}

static void a_physical_device_can_be_named(void **state)
{
    (void)state;
    assert_int_equal(volkInitialize(), VK_SUCCESS);
    embed(NULL);
    VkInstance instance = create_instance();
    VkDevice device = create_device(instance);
    VkPhysicalDevice physical_device;
    assert_true(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical_device) >= VK_SUCCESS);
    VkDebugUtilsObjectNameInfoEXT name = {.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                          .objectType = VK_OBJECT_TYPE_PHYSICAL_DEVICE,
                                          .objectHandle = (uintptr_t)physical_device,
                                          .pObjectName = "gpu"};
    assert_int_equal(vkSetDebugUtilsObjectNameEXT(device, &name), VK_SUCCESS);
    // Lavapipe 22 crashes when it destroys a physical device that has a name.
    name.pObjectName = NULL;
    vkSetDebugUtilsObjectNameEXT(device, &name);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}

static void an_instance_that_was_made_without_it_is_left_alone(void **state)
{
    (void)state;
    assert_int_equal(volkInitialize(), VK_SUCCESS);
    VkInstance instance = create_instance();
    embed("{ \"heap_limits\": \"4MiB\" }");
    VkDevice device = create_device(instance);
    assert_int_equal(allocate(device, 5 * MIB), VK_SUCCESS);
    VkCommandsVMA commands;
    assert_int_equal(vkLoadCommandsVMA(device, vkGetDeviceProcAddr, &commands),
                     VK_ERROR_EXTENSION_NOT_PRESENT);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}

static void the_programs_own_mistakes_are_refused(void **state)
{
    (void)state;
    assert_null(vkEmbedAllocatorVMA(NULL, NULL));
    assert_int_equal(volkInitialize(), VK_SUCCESS);
    embed("{ \"block_size\": \"large\" }");
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    VkInstance instance;
    assert_int_equal(vkCreateInstance(&info, NULL, &instance), VK_ERROR_INITIALIZATION_FAILED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commands_of_the_instance_and_of_the_device_go_through_it),
        cmocka_unit_test(a_physical_device_can_be_named),
        cmocka_unit_test(an_instance_that_was_made_without_it_is_left_alone),
        cmocka_unit_test(the_programs_own_mistakes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
