// A program that the validation layer finds faultless stays so, with validation on either side of ours.
#include <string.h>

#include "tests/support/resources.h"

static void map_at_offset_and_flush(const struct harness *harness)
{
    VkDeviceSize atom = harness->properties.limits.nonCoherentAtomSize;
    for (uint32_t type = 0; type < harness->memory.memoryTypeCount; type++) {
        if (!(memory_ordinary_types(harness) >> type & 1) ||
            !(harness->memory.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
            continue;
        VkDeviceSize size = 5 * atom + 3; // so the last range ends off an atom
        VkDeviceMemory memory = memory_allocate(harness, size, type);
        void *mapped;
        assert_vk(vkMapMemory(harness->device, memory, atom, VK_WHOLE_SIZE, 0, &mapped));
        memset(mapped, 1, (size_t)(size - atom));
        VkMappedMemoryRange ranges[] = {
            {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, atom, atom},
            {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, 2 * atom, VK_WHOLE_SIZE},
            {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, 4 * atom, atom + 3},
        };
        assert_vk(vkFlushMappedMemoryRanges(harness->device, COUNT_OF(ranges), ranges));
        assert_vk(vkInvalidateMappedMemoryRanges(harness->device, COUNT_OF(ranges), ranges));
        vkUnmapMemory(harness->device, memory);
        assert_int_equal(((const uint8_t *)memory_map(harness, memory))[size - 1], 1);
        vkFreeMemory(harness->device, memory, NULL); // while it is mapped
    }
}

static void bind_several_into_one_allocation(const struct harness *harness)
{
    VkBindBufferMemoryInfo binds[3];
    VkMemoryRequirements needs;
    for (size_t i = 0; i < COUNT_OF(binds); i++) {
        binds[i] = (VkBindBufferMemoryInfo){
            .sType = VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO,
            .buffer = buffer_create(harness, 100, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT),
        };
        vkGetBufferMemoryRequirements(harness->device, binds[i].buffer, &needs);
    }
    VkDeviceSize stride = (needs.size + needs.alignment - 1) / needs.alignment * needs.alignment;
    uint32_t type = memory_type_find(harness, needs.memoryTypeBits, MEMORY_DEVICE);
    VkDeviceMemory memory = memory_allocate(harness, COUNT_OF(binds) * stride, type);
    for (size_t i = 0; i < COUNT_OF(binds); i++) {
        binds[i].memory = memory;
        binds[i].memoryOffset = i * stride;
    }
    assert_vk(vkBindBufferMemory2(harness->device, COUNT_OF(binds), binds));
    vkFreeMemory(harness->device, memory, NULL); // before its buffers
    for (size_t i = 0; i < COUNT_OF(binds); i++)
        vkDestroyBuffer(harness->device, binds[i].buffer, NULL);
}

static void bind_dedicated_image(const struct harness *harness)
{
    VkMemoryDedicatedAllocateInfo dedicated = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
        .image = image_create(harness, 3, 3, VK_IMAGE_TILING_OPTIMAL),
    };
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(harness->device, dedicated.image, &needs);
    VkDeviceMemory memory;
    uint32_t type = memory_type_find(harness, needs.memoryTypeBits, MEMORY_DEVICE);
    assert_vk(memory_try_allocate(harness, needs.size, type, &dedicated, &memory));
    assert_vk(vkBindImageMemory(harness->device, dedicated.image, memory, 0));
    vkDestroyImage(harness->device, dedicated.image, NULL);
    vkFreeMemory(harness->device, memory, NULL);
}

static void workload_run(enum harness_layer layer, enum harness_validation validation)
{
    struct harness harness;
    harness_open(&harness, &(struct harness_options){.layer = layer, .validation = validation});
    // It keeps what follows away from the start of a block, where a wrong offset would go unseen.
    struct bound_buffer neighbour = bound_buffer_create(&harness, 12, MEMORY_HOST);
    map_at_offset_and_flush(&harness);
    bind_several_into_one_allocation(&harness);
    bind_dedicated_image(&harness);
    for (uint32_t side = 1; side < 1000; side = 3 * side + 1)
        image_round_trip(&harness, side, side);
    vkFreeMemory(harness.device, VK_NULL_HANDLE, NULL);
    bound_buffer_destroy(&harness, &neighbour);
    if (layer == LAYER_ON)
        assert_true(harness_totals(&harness).driverCallsSaved > 10);
    harness_close(&harness);
    assert_int_equal(harness.validation_count, 0);
}

static void silent_without_the_layer(void **state)
{
    (void)state;
    workload_run(LAYER_OFF, VALIDATION_ABOVE);
}

static void silent_above_the_layer(void **state)
{
    (void)state;
    workload_run(LAYER_ON, VALIDATION_ABOVE);
}

static void silent_below_the_layer(void **state)
{
    (void)state;
    workload_run(LAYER_ON, VALIDATION_BELOW);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(silent_without_the_layer),
        cmocka_unit_test(silent_above_the_layer),
        cmocka_unit_test(silent_below_the_layer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
