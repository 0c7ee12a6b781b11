// What every example needs: a device with the layer and its extension, and a way to run commands on it.
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include <vk_vma_layer.h>

#define KIB ((VkDeviceSize)1024)
#define MIB (1024 * KIB)

// Declares one of the extension's commands as a local variable.
#define LOAD_COMMAND(device, name) PFN_##name name = (PFN_##name)vkGetDeviceProcAddr(device, #name)

// Both end the program with a message.
#define CHECK(call) example_check(call, #call)
#define EXPECT(condition) ((condition) ? (void)0 : example_fail(#condition))

struct example {
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkDevice device;
    VkQueue queue;
    uint32_t queue_family;
    VkCommandPool command_pool;
};

struct example example_open(void);
void example_close(const struct example *example);

VkCommandBuffer example_begin_commands(const struct example *example);
// Submits, waits, and makes the results visible to the host and to later commands.
void example_run_commands(const struct example *example, VkCommandBuffer commands);

void example_check(VkResult result, const char *call);
_Noreturn void example_fail(const char *what);
