// Opens an instance and a device through the real loader, on the driver that ctest chose. The chain is:
// test, [validation], our layer, [validation], [simulated GPU], driver.
#pragma once

#include <stdatomic.h>

#include <vk_vma_layer.h>

#include "tests/support/check.h"
#include "tests/support/files.h"

#ifdef _WIN32
#define HARNESS_LIBRARY "VkLayer_vma.dll"
#else
#define HARNESS_LIBRARY "libVkLayer_vma.so"
#endif
#define HARNESS_LAYER "VK_LAYER_VMA_suballocator"
#define HARNESS_EXTENSION VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME

// A NULL-terminated list, for the extensions in harness_options.
#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

#define DEVICE_PROC(harness, name) ((PFN_##name)harness_device_proc(harness, #name))

enum harness_layer {
    LAYER_ON,         // with its extension enabled
    LAYER_ON_UNAWARE, // as for a program that knows nothing of the extension
    LAYER_OFF,
    LAYER_BY_SWITCHES, // not named by the test, so the environment decides; nothing is asserted
};

enum harness_validation {
    VALIDATION_OFF,
    VALIDATION_ABOVE, // judges what the program sees
    VALIDATION_BELOW, // judges what the driver sees
};

// All zero is a good default. What it points to must live until the device has been created.
struct harness_options {
    enum harness_layer layer;
    enum harness_validation validation;
    const char *config;   // JSON text
    bool stats_file;      // have the layer write the file that harness_close_with_stats reads
    bool two_queues;      // in family 0
    uint32_t api_version; // by default 1.3
    const char *application_name;
    const char *engine_name;
    const char *const *instance_extensions;
    const char *const *device_extensions; // harness_open skips the test if the driver lacks one
    const void *instance_next;            // pNext of VkInstanceCreateInfo
    const void *device_next;              // pNext of VkDeviceCreateInfo, such as features
    VkDeviceQueueCreateFlags queue_flags;
    VkQueueFlags extra_queue_flags; // for extra_queue; harness_open skips the test if no family has them
    const VkAllocationCallbacks *allocator; // for the instance and the device
};

// It must not move while it is open.
struct harness {
    struct harness_options options;
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    VkDevice device;
    VkQueue queue;       // of family 0
    VkQueue extra_queue; // of the first family with extra_queue_flags, so it may be `queue`
    uint32_t extra_family;
    // Validation warnings and errors. Closing fails unless the count is zero, so a test that expects some
    // resets it.
    atomic_uint validation_count;
    char validation_ids[16][128]; // of the first messages
    VkCommandPool command_pool;   // made by the first commands_begin
    char stats_path[TEMP_PATH_MAX];
    VkDebugUtilsMessengerEXT messenger;
};

// Creates the instance and the device, and proves that the layer is in the chain, or for LAYER_OFF is not.
// `options` may be NULL.
void harness_open(struct harness *harness, const struct harness_options *options);
// Destroys whatever has been created.
void harness_close(struct harness *harness);
// Closes, and returns the statistics file. The caller calls json_decref.
json_t *harness_close_with_stats(struct harness *harness);

// The steps of harness_open, for tests in which one may fail or which look at the GPU in between.
VkResult harness_create_instance(struct harness *harness, const struct harness_options *options);
VkResult harness_create_device(struct harness *harness);
void harness_destroy_device(struct harness *harness);

bool harness_has_extension(const struct harness *harness, const char *device_extension);
// A command that must resolve.
PFN_vkVoidFunction harness_device_proc(const struct harness *harness, const char *name);
// The whole device's figures. It needs LAYER_ON.
VkMemoryStatisticsVMA harness_totals(const struct harness *harness);
// Whether ctest chose this driver: lavapipe, swiftshader, a GPU of the shim, or a profile of the simulated
// one.
bool harness_driver_is(const char *name);
// False over the shim, where commands are recorded and submitted but the device moves no data.
bool harness_executes(void);
// Logs as skipped, without ending the test, a check of what the device wrote. Returns harness_executes().
#define harness_can_check_device_writes() harness_executes_or_log_skip(__func__)
bool harness_executes_or_log_skip(const char *test);
