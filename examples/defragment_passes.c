// Defragments in passes. The layer proposes moves; the program recreates its buffers and copies them.
#include "examples/setup.h"

#define COUNT 256
#define SIZE (64 * KIB)

struct mesh {
    VkBuffer buffer;
    VkDeviceMemory memory;
};

static const VkBufferCreateInfo buffer_info = {
    .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
    .size = SIZE,
    .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
};

static void carry_out(const struct example *example, const VkDefragmentationPassInfoVMA *pass)
{
    VkBuffer old_buffers[COUNT];
    VkCommandBuffer commands = example_begin_commands(example);
    for (uint32_t i = 0; i < pass->moveCount; i++) {
        struct mesh *mesh = pass->pMoves[i].pUserData;
        old_buffers[i] = mesh->buffer;
        CHECK(vkCreateBuffer(example->device, &buffer_info, NULL, &mesh->buffer));
        CHECK(vkBindBufferMemory(example->device, mesh->buffer, pass->pMoves[i].dstMemory, 0));
        vkCmdCopyBuffer(commands, old_buffers[i], mesh->buffer, 1, &(VkBufferCopy){.size = SIZE});
    }
    example_run_commands(example, commands);
    for (uint32_t i = 0; i < pass->moveCount; i++)
        vkDestroyBuffer(example->device, old_buffers[i], NULL);
}

int main(void)
{
    struct example example = example_open();
    VkDevice device = example.device;
    LOAD_COMMAND(device, vkCreateBufferVMA);
    LOAD_COMMAND(device, vkDestroyBufferVMA);
    LOAD_COMMAND(device, vkCopyToAllocationVMA);
    LOAD_COMMAND(device, vkCopyFromAllocationVMA);
    LOAD_COMMAND(device, vkBeginDefragmentationVMA);
    LOAD_COMMAND(device, vkBeginDefragmentationPassVMA);
    LOAD_COMMAND(device, vkEndDefragmentationPassVMA);
    LOAD_COMMAND(device, vkEndDefragmentationVMA);

    // The user data leads from a move back to the program's own object.
    struct mesh meshes[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        VkAllocationCreateInfoVMA allocation = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                                .pUserData = &meshes[i]};
        VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA,
                                      .pNext = &allocation,
                                      .usage = VK_MEMORY_USAGE_UPLOAD_VMA};
        CHECK(vkCreateBufferVMA(device, &buffer_info, &usage, NULL, &meshes[i].buffer, &meshes[i].memory));
        CHECK(vkCopyToAllocationVMA(device, meshes[i].memory, 0, sizeof i, &i));
    }
    for (uint32_t i = 0; i < COUNT; i++)
        if (i % 4)
            vkDestroyBufferVMA(device, meshes[i].buffer, meshes[i].memory, NULL);

    // A game would make one such pass each frame.
    VkDefragmentationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA,
                                     .maxBytesPerPass = 1 * MIB};
    VkDefragmentationContextVMA context;
    CHECK(vkBeginDefragmentationVMA(device, &info, &context));
    VkDefragmentationPassInfoVMA pass = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA};
    VkResult result;
    while ((result = vkBeginDefragmentationPassVMA(device, context, &pass)) == VK_INCOMPLETE) {
        carry_out(&example, &pass);
        EXPECT(vkEndDefragmentationPassVMA(device, context) >= 0);
    }
    CHECK(result);
    VkDefragmentationStatisticsVMA done = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_STATISTICS_VMA};
    CHECK(vkEndDefragmentationVMA(device, context, &done));
    printf("Moved %u buffers, and gave %u MiB back.\n", (unsigned)done.allocationsMoved,
           (unsigned)(done.bytesFreed / MIB));
    EXPECT(done.bytesFreed >= COUNT * SIZE / 2);

    // The memory handles have not changed.
    for (uint32_t i = 0; i < COUNT; i += 4) {
        uint32_t stored = 0;
        CHECK(vkCopyFromAllocationVMA(device, meshes[i].memory, 0, sizeof stored, &stored));
        EXPECT(stored == i);
        vkDestroyBufferVMA(device, meshes[i].buffer, meshes[i].memory, NULL);
    }
    example_close(&example);
    return 0;
}
