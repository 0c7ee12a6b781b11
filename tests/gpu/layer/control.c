// What a test sees of the test GPU: settings, counters, faults and violations.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/gpu/layer/state.h"

VkResult violation_locked(struct gpu_device *device, enum test_gpu_violation violation, const char *format,
                          ...)
{
    device->counters.violations++;
    if (device->settings.on_violation) {
        device->settings.on_violation(device->settings.context, violation);
        return VIOLATED;
    }
    char cause[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fprintf(stderr, "test GPU (%s): VIOLATION: %s\n", device->profile->name, cause);
    abort();
}

VkResult call_begin_locked(struct gpu_device *device, enum test_gpu_call call)
{
    device->counters.calls[call]++;
    if (call >= TEST_GPU_FREE_MEMORY)
        return VK_SUCCESS;
    device->counters.calls[TEST_GPU_ANY_CALL]++;
    if (device->settings.device_lost &&
        (call == TEST_GPU_SUBMIT || call == TEST_GPU_BIND_SPARSE || call == TEST_GPU_WAIT))
        return VK_ERROR_DEVICE_LOST;
    if (!device->fault.count || (device->fault.call != call && device->fault.call != TEST_GPU_ANY_CALL))
        return VK_SUCCESS;
    if (device->fault.skip) {
        device->fault.skip--;
        return VK_SUCCESS;
    }
    device->fault.count--;
    device->counters.faults_injected++;
    return device->fault.result;
}

VkResult call_begin(struct gpu_device *device, enum test_gpu_call call)
{
    pthread_mutex_lock(&device->lock);
    return device_unlock(device, call_begin_locked(device, call));
}

void call_announce(const void *dispatchable, enum test_gpu_call call)
{
    struct gpu_device *device = device_lock(dispatchable);
    void (*on_call)(void *, enum test_gpu_call) = device->settings.on_call;
    void *context = device->settings.context;
    device_unlock(device, VK_SUCCESS);
    if (on_call)
        on_call(context, call);
}

static void control_configure(VkDevice handle, const struct test_gpu_settings *settings)
{
    struct gpu_device *device = device_lock(handle);
    device->settings = *settings;
    device_unlock(device, VK_SUCCESS);
}

static struct test_gpu_counters control_counters(VkDevice handle)
{
    struct gpu_device *device = device_lock(handle);
    struct test_gpu_counters counters = device->counters;
    counters.live_resources = device->resources.count;
    device_unlock(device, VK_SUCCESS);
    return counters;
}

static void control_inject(VkDevice handle, enum test_gpu_call call, uint64_t nth, uint64_t count,
                           VkResult result)
{
    struct gpu_device *device = device_lock(handle);
    device->fault.call = call;
    device->fault.skip = nth - 1;
    device->fault.count = count;
    device->fault.result = result;
    device_unlock(device, VK_SUCCESS);
}

static bool control_describe_memory(VkDevice handle, VkDeviceMemory memory,
                                    struct test_gpu_memory *description)
{
    struct gpu_device *device = device_lock(handle);
    const struct gpu_memory *found = (struct gpu_memory *)table_find(&device->memories, (uint64_t)memory);
    if (found && description)
        *description = found->description;
    device_unlock(device, VK_SUCCESS);
    return found;
}

static bool control_locate(VkDevice handle, uint64_t resource, struct test_gpu_binding *binding)
{
    struct gpu_device *device = device_lock(handle);
    const struct gpu_resource *found = (struct gpu_resource *)table_find(&device->resources, resource);
    if (found)
        *binding = found->latest;
    device_unlock(device, VK_SUCCESS);
    return found;
}

static VkDeviceSize control_heap_usage(VkDevice handle)
{
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &budget};
    gpu_GetPhysicalDeviceMemoryProperties2(device_find(handle)->physical, &properties);
    VkDeviceSize sum = 0;
    for (uint32_t heap = 0; heap < properties.memoryProperties.memoryHeapCount; heap++)
        sum += budget.heapUsage[heap];
    return sum;
}

const struct test_gpu *control_get(void)
{
    static const struct test_gpu control = {control_configure,       control_counters, control_inject,
                                            control_describe_memory, control_locate,   control_heap_usage};
    return &control;
}
