#include "tests/support/harness.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VALIDATION_LAYER "VK_LAYER_KHRONOS_validation"
#define SIMULATED_GPU_LAYER "VK_LAYER_VMA_test_gpu"

struct name_list {
    const char *names[32];
    uint32_t count;
};

static void name_list_add(struct name_list *list, const char *name)
{
    require(list->count < COUNT_OF(list->names));
    list->names[list->count++] = name;
}

static void name_list_add_unique(struct name_list *list, const char *name)
{
    for (uint32_t i = 0; i < list->count; i++) {
        if (strcmp(list->names[i], name) == 0)
            return;
    }
    name_list_add(list, name);
}

static struct name_list name_list_from(const char *const *names)
{
    struct name_list list = {0};
    for (; names && *names; names++)
        name_list_add(&list, *names);
    return list;
}

// Under Wine the Linux validation layer is already there, below every Windows layer.
static enum harness_validation validation_to_add(const struct harness_options *options)
{
#ifdef _WIN32
    if (options->validation == VALIDATION_ABOVE && options->layer != LAYER_OFF)
        skip_because("there is no validation layer for Windows to put above ours");
    static bool said;
    if (options->validation && !getenv("VMA_TEST_VALIDATION_UNDER_WINE") && !said) {
        require(sizeof(void *) == 4); // otherwise tests/windows/register.cmake must name this test
        check_log_skip("validation", "32-bit Wine imports all mappable memory, in ways that are not valid");
        said = true;
    }
    return VALIDATION_OFF;
#else
    return options->validation;
#endif
}

static struct name_list layers_in_order(const struct harness_options *options)
{
    struct name_list layers = {0};
    enum harness_validation validation = validation_to_add(options);
    if (validation == VALIDATION_ABOVE)
        name_list_add(&layers, VALIDATION_LAYER);
    if (options->layer == LAYER_ON || options->layer == LAYER_ON_UNAWARE)
        name_list_add(&layers, HARNESS_LAYER);
    if (validation == VALIDATION_BELOW)
        name_list_add(&layers, VALIDATION_LAYER);
    if (getenv("VMA_TEST_GPU"))
        name_list_add(&layers, SIMULATED_GPU_LAYER);
    return layers;
}

static VKAPI_ATTR VkBool32 VKAPI_CALL message_collect(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                                      VkDebugUtilsMessageTypeFlagsEXT types,
                                                      const VkDebugUtilsMessengerCallbackDataEXT *data,
                                                      void *user)
{
    (void)severity, (void)types;
    struct harness *harness = user;
    // The validation layer warns of any extension that it does not know.
    if (strstr(data->pMessage, HARNESS_EXTENSION " is not supported by this layer") ||
        strstr(data->pMessage, HARNESS_EXTENSION " is not a known extension string"))
        return VK_FALSE;
    unsigned index = atomic_fetch_add(&harness->validation_count, 1);
    if (index < COUNT_OF(harness->validation_ids)) {
        snprintf(harness->validation_ids[index], sizeof harness->validation_ids[index], "%s",
                 data->pMessageIdName ? data->pMessageIdName : "");
        printf("validation: %s\n", data->pMessage);
    }
    return VK_FALSE;
}

static VkResult messenger_create(struct harness *harness)
{
    VkDebugUtilsMessengerCreateInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity =
            VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = message_collect,
        .pUserData = harness,
    };
    PFN_vkCreateDebugUtilsMessengerEXT create = (PFN_vkCreateDebugUtilsMessengerEXT)vkGetInstanceProcAddr(
        harness->instance, "vkCreateDebugUtilsMessengerEXT");
    return create(harness->instance, &info, NULL, &harness->messenger);
}

// Keeps the drivers loaded once the loader has found them. Reloading them is slow, and LeakSanitizer would
// report their globals. Our own layer is left to be unloaded.
static void drivers_pin(void)
{
    static const char *const libraries[] = {"libvulkan_lvp.so", "libvk_swiftshader.so", "libvulkan_radeon.so",
                                            "libvulkan_nouveau.so", "libVkLayer_khronos_validation.so"};
    for (size_t i = 0; i < COUNT_OF(libraries); i++)
        (void)dlopen(libraries[i], RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

static uint32_t queue_family_find(VkPhysicalDevice physical_device, VkQueueFlags flags)
{
    VkQueueFamilyProperties families[16];
    uint32_t count = COUNT_OF(families);
    vkGetPhysicalDeviceQueueFamilyProperties(physical_device, &count, families);
    for (uint32_t family = 0; family < count; family++) {
        if ((families[family].queueFlags & flags) == flags)
            return family;
    }
    return VK_QUEUE_FAMILY_IGNORED;
}

static VkResult physical_device_choose(struct harness *harness)
{
    uint32_t count = 1;
    VkResult result = vkEnumeratePhysicalDevices(harness->instance, &count, &harness->physical_device);
    if (result < 0)
        return result;
    require(count == 1);
    vkGetPhysicalDeviceProperties(harness->physical_device, &harness->properties);
    vkGetPhysicalDeviceMemoryProperties(harness->physical_device, &harness->memory);
    harness->extra_family = queue_family_find(harness->physical_device, harness->options.extra_queue_flags);
    return VK_SUCCESS;
}

VkResult harness_create_instance(struct harness *harness, const struct harness_options *options)
{
    *harness = (struct harness){.options = options ? *options : (struct harness_options){0}};
    options = &harness->options;
    if (options->config) {
        char path[TEMP_PATH_MAX];
        temp_file_create(path, options->config);
        setenv("VMA_LAYER_CONFIG", path, 1);
    }
    if (options->stats_file) {
        temp_file_create(harness->stats_path, NULL);
        setenv("VMA_LAYER_STATS_FILE", harness->stats_path, 1);
    }

    struct name_list layers = layers_in_order(options);
    struct name_list extensions = name_list_from(options->instance_extensions);
    if (options->validation)
        name_list_add_unique(&extensions, VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
    VkApplicationInfo application = {
        .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
        .pApplicationName = options->application_name,
        .pEngineName = options->engine_name,
        .apiVersion = options->api_version ? options->api_version : VK_API_VERSION_1_3,
    };
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pNext = options->instance_next,
        .pApplicationInfo = &application,
        .enabledLayerCount = layers.count,
        .ppEnabledLayerNames = layers.names,
        .enabledExtensionCount = extensions.count,
        .ppEnabledExtensionNames = extensions.names,
    };
    VkInstance instance = VK_NULL_HANDLE;
    VkResult result = vkCreateInstance(&info, options->allocator, &instance);
    if (options->config)
        unsetenv("VMA_LAYER_CONFIG");
    if (options->stats_file)
        unsetenv("VMA_LAYER_STATS_FILE");
    if (result != VK_SUCCESS)
        return result;

    harness->instance = instance;
    drivers_pin();
    if (options->validation)
        result = messenger_create(harness);
    if (result == VK_SUCCESS)
        result = physical_device_choose(harness);
    if (result != VK_SUCCESS)
        harness_close(harness);
    return result;
}

VkResult harness_create_device(struct harness *harness)
{
    const struct harness_options *options = &harness->options;
    struct name_list extensions = name_list_from(options->device_extensions);
    if (options->layer == LAYER_ON)
        name_list_add_unique(&extensions, HARNESS_EXTENSION);
    float priorities[] = {1, 1};
    VkDeviceQueueCreateInfo queues[] = {
        {
            .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
            .flags = options->queue_flags,
            .queueCount = options->two_queues ? 2 : 1,
            .pQueuePriorities = priorities,
        },
        {
            .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
            .queueFamilyIndex = harness->extra_family,
            .queueCount = 1,
            .pQueuePriorities = priorities,
        },
    };
    VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = options->device_next,
        .queueCreateInfoCount = harness->extra_family ? 2 : 1,
        .pQueueCreateInfos = queues,
        .enabledExtensionCount = extensions.count,
        .ppEnabledExtensionNames = extensions.names,
    };
    VkDevice device = VK_NULL_HANDLE;
    VkResult result = vkCreateDevice(harness->physical_device, &info, options->allocator, &device);
    if (result != VK_SUCCESS)
        return result;

    harness->device = device;
    VkDeviceQueueInfo2 flagged = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2,
                                  .flags = options->queue_flags};
    if (options->queue_flags)
        vkGetDeviceQueue2(device, &flagged, &harness->queue);
    else
        vkGetDeviceQueue(device, 0, 0, &harness->queue);
    harness->extra_queue = harness->queue;
    if (harness->extra_family)
        vkGetDeviceQueue(device, harness->extra_family, 0, &harness->extra_queue);
    return VK_SUCCESS;
}

void harness_open(struct harness *harness, const struct harness_options *options)
{
    assert_vk(harness_create_instance(harness, options));
    enum harness_layer layer = harness->options.layer;
    if (layer != LAYER_BY_SWITCHES)
        require(harness_has_extension(harness, HARNESS_EXTENSION) == (layer != LAYER_OFF));
    for (const char *const *name = harness->options.device_extensions; name && *name; name++) {
        if (!harness_has_extension(harness, *name)) {
            harness_close(harness);
            skip_because("the driver lacks %s", *name);
        }
    }
    if (harness->extra_family == VK_QUEUE_FAMILY_IGNORED) {
        harness_close(harness);
        skip_because("the driver has no queue with the flags 0x%x", harness->options.extra_queue_flags);
    }
    assert_vk(harness_create_device(harness));
    if (layer == LAYER_ON)
        harness_device_proc(harness, "vkGetStatisticsVMA");
}

void harness_destroy_device(struct harness *harness)
{
    if (harness->command_pool)
        vkDestroyCommandPool(harness->device, harness->command_pool, NULL);
    if (harness->device)
        vkDestroyDevice(harness->device, harness->options.allocator);
    harness->command_pool = VK_NULL_HANDLE;
    harness->queue = harness->extra_queue = VK_NULL_HANDLE;
    harness->device = VK_NULL_HANDLE;
}

void harness_close(struct harness *harness)
{
    harness_destroy_device(harness);
    if (harness->messenger) {
        PFN_vkDestroyDebugUtilsMessengerEXT destroy =
            (PFN_vkDestroyDebugUtilsMessengerEXT)vkGetInstanceProcAddr(harness->instance,
                                                                       "vkDestroyDebugUtilsMessengerEXT");
        destroy(harness->instance, harness->messenger, NULL);
    }
    if (harness->instance)
        vkDestroyInstance(harness->instance, harness->options.allocator);
    harness->messenger = VK_NULL_HANDLE;
    harness->instance = VK_NULL_HANDLE;
    unsigned count = atomic_load(&harness->validation_count);
    if (count)
        check_fail(__FILE__, __LINE__, "%u validation messages, the first %s", count,
                   harness->validation_ids[0]);
}

json_t *harness_close_with_stats(struct harness *harness)
{
    require(harness->options.stats_file);
    harness_close(harness);
    return stats_load(harness->stats_path);
}

bool harness_has_extension(const struct harness *harness, const char *device_extension)
{
    uint32_t count = 0;
    assert_vk(vkEnumerateDeviceExtensionProperties(harness->physical_device, NULL, &count, NULL));
    VkExtensionProperties *extensions = calloc(count + 1, sizeof *extensions);
    require(extensions);
    assert_vk(vkEnumerateDeviceExtensionProperties(harness->physical_device, NULL, &count, extensions));
    bool found = false;
    for (uint32_t i = 0; i < count; i++)
        found |= strcmp(extensions[i].extensionName, device_extension) == 0;
    free(extensions);
    return found;
}

PFN_vkVoidFunction harness_device_proc(const struct harness *harness, const char *name)
{
    PFN_vkVoidFunction function = vkGetDeviceProcAddr(harness->device, name);
    if (!function)
        check_fail(__FILE__, __LINE__, "%s does not resolve", name);
    return function;
}

VkMemoryStatisticsVMA harness_totals(const struct harness *harness)
{
    VkStatisticsVMA statistics = {.sType = VK_STRUCTURE_TYPE_STATISTICS_VMA};
    assert_vk(DEVICE_PROC(harness, vkGetStatisticsVMA)(harness->device, &statistics));
    return statistics.total;
}

bool harness_driver_is(const char *name)
{
    const char *driver = getenv("VMA_TEST_DRIVER");
    return driver && strcmp(driver, name) == 0;
}

bool harness_executes(void)
{
    return !getenv("VMA_TEST_SHIM");
}

bool harness_executes_or_log_skip(const char *test)
{
    if (!harness_executes())
        check_log_skip(test, "what the device wrote is not checked, since it executes nothing");
    return harness_executes();
}
