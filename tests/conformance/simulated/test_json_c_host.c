// json-c exports some of jansson's names, such as json_object_get, with other meanings. In a program that
// links it, the layer must still reach jansson's. This program cannot use the harness, which links jansson.
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <json-c/json.h>

#include "tests/support/check.h"

static void the_layer_reads_its_config_and_writes_statistics(void **state)
{
    (void)state;
    char config_path[] = "/tmp/vma-test-config.XXXXXX", stats_path[] = "/tmp/vma-test-stats.XXXXXX";
    int config = mkstemp(config_path), stats = mkstemp(stats_path);
    assert_true(config >= 0 && stats >= 0);
    dprintf(config,
            "{\"heap_limits\": {\"0\": \"64MiB\"}, \"stats_file\": \"%s\", \"pools\": [{\"name\": \"all\"}]}",
            stats_path);
    close(config);
    close(stats);
    setenv("VMA_LAYER_CONFIG", config_path, 1);
    setenv("VMA_LAYER_ENABLE", "1", 1);

    VkInstance instance;
    assert_int_equal(
        vkCreateInstance(&(VkInstanceCreateInfo){.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO}, NULL,
                         &instance),
        VK_SUCCESS);
    uint32_t count = 1;
    VkPhysicalDevice physical;
    assert_int_equal(vkEnumeratePhysicalDevices(instance, &count, &physical), VK_SUCCESS);
    VkPhysicalDeviceMemoryProperties properties;
    vkGetPhysicalDeviceMemoryProperties(physical, &properties);
    assert_int_equal(properties.memoryHeaps[0].size, 64 * MIB);

    VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &(float){1}};
    VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                               .queueCreateInfoCount = 1,
                               .pQueueCreateInfos = &queue};
    VkDevice device;
    assert_int_equal(vkCreateDevice(physical, &info, NULL, &device), VK_SUCCESS);
    VkDeviceMemory memory;
    assert_int_equal(
        vkAllocateMemory(device,
                         &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, KIB, 0}, NULL,
                         &memory),
        VK_SUCCESS);
    vkFreeMemory(device, memory, NULL);
    vkDestroyDevice(device, NULL);
    // Unloaded, the driver's globals would look like leaks.
    (void)dlopen("libvulkan_lvp.so", RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    vkDestroyInstance(instance, NULL);

    json_object *root = json_object_from_file(stats_path), *pooled = NULL;
    unlink(config_path);
    unlink(stats_path);
    assert_non_null(root);
    assert_int_equal(json_pointer_get(root, "/General/VmaLayer/Process/AllocationsPooled", &pooled), 0);
    assert_int_equal(json_object_get_int(pooled), 1);
    json_object_put(root);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_layer_reads_its_config_and_writes_statistics),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
