// Creates buffers with their memory in one call each, and sends text to the device and back.
#include <string.h>

#include "setup.h"

struct buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
};

static const char message[] = "there and back again";

static struct buffer create_buffer(VkDevice device, VkMemoryUsageVMA usage, const char *name)
{
    LOAD_COMMAND(device, vkCreateBufferVMA);
    VkBufferCreateInfo buffer_info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = sizeof message,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    };
    VkAllocationCreateInfoVMA options = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                         .pName = name};
    VkMemoryUsageInfoVMA usage_info = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA, .pNext = &options, .usage = usage};
    struct buffer buffer;
    CHECK(vkCreateBufferVMA(device, &buffer_info, &usage_info, NULL, &buffer.handle, &buffer.memory));
    return buffer;
}

static void copy(const struct example *example, struct buffer from, struct buffer to)
{
    VkCommandBuffer commands = example_begin_commands(example);
    vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &(VkBufferCopy){.size = sizeof message});
    example_run_commands(example, commands);
}

int main(void)
{
    struct example example = example_open();
    VkDevice device = example.device;
    LOAD_COMMAND(device, vkCopyToAllocationVMA);
    LOAD_COMMAND(device, vkCopyFromAllocationVMA);
    LOAD_COMMAND(device, vkGetAllocationInfoVMA);
    LOAD_COMMAND(device, vkDestroyBufferVMA);

    struct buffer buffers[] = {
        create_buffer(device, VK_MEMORY_USAGE_UPLOAD_VMA, "staging"),
        create_buffer(device, VK_MEMORY_USAGE_DEVICE_VMA, "on the device"),
        create_buffer(device, VK_MEMORY_USAGE_READBACK_VMA, "readback"),
    };

    char returned[sizeof message];
    CHECK(vkCopyToAllocationVMA(device, buffers[0].memory, 0, sizeof message, message));
    copy(&example, buffers[0], buffers[1]);
    copy(&example, buffers[1], buffers[2]);
    CHECK(vkCopyFromAllocationVMA(device, buffers[2].memory, 0, sizeof returned, returned));
    EXPECT(memcmp(returned, message, sizeof message) == 0);

    for (int i = 0; i < 3; i++) {
        VkAllocationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA};
        CHECK(vkGetAllocationInfoVMA(device, buffers[i].memory, &info));
        printf("%-14s type %u, block %llu, offset %llu\n", info.pName, info.memoryTypeIndex,
               (unsigned long long)info.blockId, (unsigned long long)info.offset);
        vkDestroyBufferVMA(device, buffers[i].handle, buffers[i].memory, NULL);
    }
    example_close(&example);
    return 0;
}
