// A plain Vulkan program that knows nothing of the layer. It streams small buffers, each with an allocation
// of its own, and checks their contents. It prints the GPU, then allocations, peak bytes and seconds.
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <vulkan/vulkan_core.h>

// Every driver allows 4,096 allocations, so the program is valid without the layer too.
#define LIVE_BUFFERS 4000
#define TOTAL_BUFFERS 100000
#define MAX_BUFFER_BYTES (64 * 1024)
#define MAX_GPUS 16

#define CHECK(call) result_check(call, #call)

struct buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    VkDeviceSize bytes;
    uint32_t *words;
    uint32_t stamp;
};

struct gpu {
    VkInstance instance;
    VkDevice device;
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
};

static _Noreturn void fail(const char *message)
{
    fprintf(stderr, "demo: %s\n", message);
    exit(EXIT_FAILURE);
}

static void result_check(VkResult result, const char *call)
{
    if (result < 0) {
        fprintf(stderr, "demo: VkResult %d\n", result);
        fail(call);
    }
}

// The first real GPU, or else a software one.
static VkPhysicalDevice physical_device_choose(VkInstance instance)
{
    VkPhysicalDevice candidates[MAX_GPUS];
    uint32_t count = MAX_GPUS;
    CHECK(vkEnumeratePhysicalDevices(instance, &count, candidates));
    if (count == 0)
        fail("there is no Vulkan device");
    for (uint32_t i = 0; i < count; i++) {
        VkPhysicalDeviceProperties properties;
        vkGetPhysicalDeviceProperties(candidates[i], &properties);
        if (properties.deviceType != VK_PHYSICAL_DEVICE_TYPE_CPU)
            return candidates[i];
    }
    return candidates[0];
}

static void gpu_open(struct gpu *gpu)
{
    VkInstanceCreateInfo instance = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    CHECK(vkCreateInstance(&instance, NULL, &gpu->instance));
    VkPhysicalDevice physical_device = physical_device_choose(gpu->instance);
    vkGetPhysicalDeviceProperties(physical_device, &gpu->properties);
    vkGetPhysicalDeviceMemoryProperties(physical_device, &gpu->memory);
    VkDeviceCreateInfo device = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos =
            &(VkDeviceQueueCreateInfo){
                .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                .queueCount = 1,
                .pQueuePriorities = &(float){1},
            },
    };
    CHECK(vkCreateDevice(physical_device, &device, NULL, &gpu->device));
}

static uint32_t mappable_type_choose(const struct gpu *gpu, uint32_t allowed)
{
    const VkMemoryPropertyFlags wanted =
        VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    for (uint32_t type = 0; type < gpu->memory.memoryTypeCount; type++) {
        if ((allowed & (1u << type)) && (gpu->memory.memoryTypes[type].propertyFlags & wanted) == wanted)
            return type;
    }
    fail("there is no mappable memory for buffers");
}

static struct buffer buffer_make(const struct gpu *gpu, VkDeviceSize size, uint32_t stamp)
{
    struct buffer buffer = {.stamp = stamp};
    VkBufferCreateInfo create = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = size,
        .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT,
    };
    CHECK(vkCreateBuffer(gpu->device, &create, NULL, &buffer.handle));
    VkMemoryRequirements requirements;
    vkGetBufferMemoryRequirements(gpu->device, buffer.handle, &requirements);
    VkMemoryAllocateInfo allocate = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .allocationSize = requirements.size,
        .memoryTypeIndex = mappable_type_choose(gpu, requirements.memoryTypeBits),
    };
    CHECK(vkAllocateMemory(gpu->device, &allocate, NULL, &buffer.memory));
    CHECK(vkBindBufferMemory(gpu->device, buffer.handle, buffer.memory, 0));
    void *mapped;
    CHECK(vkMapMemory(gpu->device, buffer.memory, 0, VK_WHOLE_SIZE, 0, &mapped));
    buffer.bytes = requirements.size;
    buffer.words = mapped;
    buffer.words[0] = stamp;
    return buffer;
}

static void buffer_retire(const struct gpu *gpu, const struct buffer *buffer)
{
    if (buffer->words[0] != buffer->stamp)
        fail("a buffer lost its contents");
    vkDestroyBuffer(gpu->device, buffer->handle, NULL);
    vkFreeMemory(gpu->device, buffer->memory, NULL);
}

static uint32_t random_below(uint32_t limit)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 33) % limit;
}

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int main(void)
{
    static struct buffer buffers[LIVE_BUFFERS];
    struct gpu gpu;
    gpu_open(&gpu);

    uint64_t live_bytes = 0;
    uint64_t peak_bytes = 0;
    double start = seconds_now();
    for (uint32_t i = 0; i < TOTAL_BUFFERS; i++) {
        struct buffer *slot = &buffers[i < LIVE_BUFFERS ? i : random_below(LIVE_BUFFERS)];
        if (slot->words) {
            live_bytes -= slot->bytes;
            buffer_retire(&gpu, slot);
        }
        *slot = buffer_make(&gpu, 16 + random_below(MAX_BUFFER_BYTES - 16), i);
        live_bytes += slot->bytes;
        if (live_bytes > peak_bytes)
            peak_bytes = live_bytes;
    }
    for (uint32_t i = 0; i < LIVE_BUFFERS; i++)
        buffer_retire(&gpu, &buffers[i]);
    double seconds = seconds_now() - start;

    printf("%s\n%d %" PRIu64 " %f\n", gpu.properties.deviceName, TOTAL_BUFFERS, peak_bytes, seconds);
    vkDestroyDevice(gpu.device, NULL);
    vkDestroyInstance(gpu.instance, NULL);
    return EXIT_SUCCESS;
}
