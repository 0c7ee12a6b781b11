// A program that keeps to the maxMemoryAllocationCount that it was told never fails on the count. The test
// GPU enforces the driver's limit, which NVK only advertises.
#include <stdlib.h>

#include "tests/gpu/rig.h"

#define WANTED 6000

enum dedication {
    DEDICATION_NEVER,
    DEDICATION_ALWAYS,
};

static uint32_t count_allowed(const struct rig *rig)
{
    uint32_t told = rig->harness.properties.limits.maxMemoryAllocationCount;
    return told < WANTED ? told : WANTED;
}

static void render_targets_create(struct rig *rig, enum dedication dedication)
{
    uint32_t count = count_allowed(rig), made = 0;
    struct bound_image *targets = calloc(count, sizeof *targets);
    require(targets);
    VkImageCreateInfo info = rig_image_info(32, 32);
    info.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    VkResult result = VK_SUCCESS;
    for (; made < count && result == VK_SUCCESS; made++) {
        VkImage image = targets[made].image = rig_image_create(rig, &info);
        VkMemoryDedicatedRequirements wish = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS};
        VkMemoryRequirements2 needs = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, .pNext = &wish};
        VkImageMemoryRequirementsInfo2 query = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, NULL,
                                                image};
        vkGetImageMemoryRequirements2(rig->device, &query, &needs);
        VkMemoryDedicatedAllocateInfo dedicated = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                                   .image = image};
        uint32_t type =
            memory_type_find(&rig->harness, needs.memoryRequirements.memoryTypeBits, MEMORY_DEVICE);
        VkDeviceMemory memory;
        result = memory_try_allocate(&rig->harness, needs.memoryRequirements.size, type,
                                     dedication == DEDICATION_ALWAYS ? &dedicated : NULL, &memory);
        if (result == VK_SUCCESS) {
            targets[made].memory = memory;
            result = vkBindImageMemory(rig->device, image, memory, 0);
        }
    }
    // With the count used up, the layer must still be able to open a block of every other type.
    for (uint32_t type = 0; type < rig->harness.memory.memoryTypeCount && result == VK_SUCCESS; type++) {
        VkDeviceMemory memory;
        if (count < WANTED || !(memory_ordinary_types(&rig->harness) >> type & 1))
            continue;
        result = memory_try_allocate(&rig->harness, KIB, type, NULL, &memory);
        if (result == VK_SUCCESS)
            vkFreeMemory(rig->device, memory, NULL);
    }
    for (uint32_t i = 0; i < made; i++)
        bound_image_destroy(&rig->harness, &targets[i]);
    free(targets);
    rig_close(rig);
    if (result != VK_SUCCESS)
        fail_msg("VkResult %d after %u of the %u images that were allowed", result, made, count);
}

static void dedication_that_is_only_preferred_gives_way(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.validation = VALIDATION_BELOW});
    RIG_SETTINGS(&rig, .prefers_dedicated = true);
    assert_int_equal(count_allowed(&rig), WANTED);
    render_targets_create(&rig, DEDICATION_ALWAYS);
}

// Each of these makes the layer pool less, or nothing.
static void the_count_holds_for_every_engine_and_config(void **state)
{
    (void)state;
    static const struct harness_options programs[] = {
        {.engine_name = "vkd3d"},
        {.engine_name = "UnrealEngine4.27"},
        {.config = "{\"block_size\": \"4KiB\"}"},
        {.config = "{\"heap_limits\": {\"device_local\": \"128MiB\"}}"},
        {.config = "{\"zero_memory\": true}"},
    };
    for (size_t i = 0; i < COUNT_OF(programs); i++) {
        struct rig rig;
        print_message("%s\n", programs[i].config ? programs[i].config : programs[i].engine_name);
        rig_open(&rig, &(struct rig_options){.harness = programs[i]});
        render_targets_create(&rig, DEDICATION_NEVER);
    }
}

static void a_device_that_pools_nothing_is_told_the_drivers_count(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.api_version = VK_MAKE_API_VERSION(0, 1, 99, 0),
                                         .api_minor = "99"});
    VkDeviceMemory memory = memory_allocate(&rig.harness, KIB, 0);
    assert_false(rig_is_pooled(&rig, memory));
    vkFreeMemory(rig.device, memory, NULL);
    assert_int_equal(rig.harness.properties.limits.maxMemoryAllocationCount, 4096);
    render_targets_create(&rig, DEDICATION_NEVER);
}

static void so_is_one_that_an_extension_keeps_from_pooling(void **state)
{
    (void)state;
    struct rig rig;
    if (harness_driver_is("nvk"))
        skip_because("only the simulated GPU has VK_ARM_tensors");
    rig_open(&rig, &(struct rig_options){.harness.device_extensions = NAMES("VK_ARM_tensors")});
    VkPhysicalDeviceProperties properties;
    vkGetPhysicalDeviceProperties(rig.harness.physical_device, &properties);
    rig_close(&rig);
    assert_int_equal(properties.limits.maxMemoryAllocationCount, 4096);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dedication_that_is_only_preferred_gives_way),
        cmocka_unit_test(the_count_holds_for_every_engine_and_config),
        cmocka_unit_test(a_device_that_pools_nothing_is_told_the_drivers_count),
        cmocka_unit_test(so_is_one_that_an_extension_keeps_from_pooling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
