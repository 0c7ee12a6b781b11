// What a program is told under take_over, and what becomes of the allocations that it then makes.
#include "tests/gpu/rig.h"

#define ON "{\"take_over\": true, \"log_level\": \"error\"}"

struct answer {
    VkMemoryRequirements needs;
    bool prefers, is_required;
};

struct resource {
    VkBuffer buffer;
    VkImage image;
    VkDeviceMemory memory;
};

#define ASK(command, rig, Info, ...)                                                                         \
    VkMemoryDedicatedRequirements wish = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS};         \
    VkMemoryRequirements2 out = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, .pNext = &wish};          \
    command((rig)->device, &(Info){__VA_ARGS__}, &out);                                                      \
    return (struct answer)                                                                                   \
    {                                                                                                        \
        out.memoryRequirements, wish.prefersDedicatedAllocation, wish.requiresDedicatedAllocation            \
    }

static struct answer ask_buffer(const struct rig *rig, VkBuffer buffer)
{
    ASK(vkGetBufferMemoryRequirements2, rig, VkBufferMemoryRequirementsInfo2,
        VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, NULL, buffer);
}

static struct answer ask_image(const struct rig *rig, VkImage image, const void *plane)
{
    ASK(vkGetImageMemoryRequirements2, rig, VkImageMemoryRequirementsInfo2,
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, plane, image);
}

static struct answer ask_buffer_info(const struct rig *rig, const VkBufferCreateInfo *info)
{
    ASK(vkGetDeviceBufferMemoryRequirements, rig, VkDeviceBufferMemoryRequirements,
        VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, NULL, info);
}

static struct answer ask_image_info(const struct rig *rig, const VkImageCreateInfo *info)
{
    ASK(vkGetDeviceImageMemoryRequirements, rig, VkDeviceImageMemoryRequirements,
        VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS, NULL, info, VK_IMAGE_ASPECT_PLANE_0_BIT);
}

static VkBufferCreateInfo buffer_info(void)
{
    return (VkBufferCreateInfo){.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                .size = 64 * KIB,
                                .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
}

// These two require the same answer about the resource and about its description.
static bool buffer_prefers(const struct rig *rig, VkBufferCreateInfo info)
{
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(rig->device, &info, NULL, &buffer));
    bool prefers = ask_buffer(rig, buffer).prefers;
    vkDestroyBuffer(rig->device, buffer, NULL);
    assert_int_equal(ask_buffer_info(rig, &info).prefers, prefers);
    return prefers;
}

static bool image_prefers(const struct rig *rig, VkImageCreateInfo info)
{
    VkImagePlaneMemoryRequirementsInfo plane = {VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO, NULL,
                                                VK_IMAGE_ASPECT_PLANE_0_BIT};
    VkImage image = rig_image_create(rig, &info);
    bool prefers = ask_image(rig, image, info.flags & VK_IMAGE_CREATE_DISJOINT_BIT ? &plane : NULL).prefers;
    vkDestroyImage(rig->device, image, NULL);
    assert_int_equal(ask_image_info(rig, &info).prefers, prefers);
    return prefers;
}

// Allocates as VMA does for a resource that prefers it. `next` follows the dedication.
static void dedicate(const struct rig *rig, struct resource *resource, VkMemoryPropertyFlags flags,
                     const void *next)
{
    struct answer answer =
        resource->buffer ? ask_buffer(rig, resource->buffer) : ask_image(rig, resource->image, NULL);
    assert_true(answer.prefers);
    VkMemoryDedicatedAllocateInfo dedication = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, next,
                                                resource->image, resource->buffer};
    uint32_t type = memory_type_find(&rig->harness, answer.needs.memoryTypeBits, flags);
    assert_vk(memory_try_allocate(&rig->harness, answer.needs.size, type, &dedication, &resource->memory));
    assert_vk(resource->buffer ? vkBindBufferMemory(rig->device, resource->buffer, resource->memory, 0)
                               : vkBindImageMemory(rig->device, resource->image, resource->memory, 0));
}

static struct resource dedicated_buffer(const struct rig *rig, VkDeviceSize size, VkMemoryPropertyFlags flags)
{
    struct resource resource = {.buffer = buffer_create(&rig->harness, size, 0)};
    dedicate(rig, &resource, flags, NULL);
    return resource;
}

static void destroy(const struct rig *rig, const struct resource *resources, size_t count)
{
    for (const struct resource *resource = resources; resource < resources + count; resource++) {
        vkDestroyBuffer(rig->device, resource->buffer, NULL);
        vkDestroyImage(rig->device, resource->image, NULL);
        vkFreeMemory(rig->device, resource->memory, NULL);
    }
}

static void open_with(struct rig *rig, const char *config)
{
    rig_open(rig, &(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE, .config = config}});
}

static const char *dump_text(json_t *stats, const char *path)
{
    const char *text = json_string_value(stats_find(stats, path));
    require(text);
    return text;
}

static void it_is_off_by_default(void **state)
{
    (void)state;
    struct rig rig;
    open_with(&rig, NULL);
    assert_false(buffer_prefers(&rig, buffer_info()) || image_prefers(&rig, rig_image_info(64, 64)));
    rig_close(&rig);
}

static void ordinary_resources_prefer_dedication_and_share_a_block(void **state)
{
    (void)state;
    struct rig rig;
    open_with(&rig, ON);
    assert_true(buffer_prefers(&rig, buffer_info()) && image_prefers(&rig, rig_image_info(64, 64)));
    struct resource resources[8] = {0};
    for (size_t i = 0; i < COUNT_OF(resources); i += 2) {
        resources[i] = dedicated_buffer(&rig, KIB, MEMORY_DEVICE);
        assert_false(ask_buffer(&rig, resources[i].buffer).is_required);
        resources[i + 1].image = image_create(&rig.harness, 16, 16, VK_IMAGE_TILING_OPTIMAL);
        dedicate(&rig, &resources[i + 1], MEMORY_DEVICE, NULL);
        assert_true(rig_is_pooled(&rig, resources[i].memory) && rig_is_pooled(&rig, resources[i + 1].memory));
    }
    assert_in_range(rig_counters(&rig).live_allocations, 1, 2);
    destroy(&rig, resources, COUNT_OF(resources));
    rig_close(&rig);
}

static void what_the_driver_wants_dedicated_stays_so(void **state)
{
    (void)state;
    struct rig rig;
    open_with(&rig, ON);
    for (int required = 0; required < 2; required++) {
        RIG_SETTINGS(&rig, .prefers_dedicated = true, .requires_dedicated = required);
        struct resource resource = dedicated_buffer(&rig, KIB, MEMORY_DEVICE);
        assert_int_equal(ask_buffer(&rig, resource.buffer).is_required, required);
        assert_int_equal(rig_describe(&rig, resource.memory).dedicated_to, (uint64_t)resource.buffer);
        destroy(&rig, &resource, 1);
    }
    rig_close(&rig);
}

// Such a program may bind a second resource to the memory, as it could to a part of its own block.
static void the_driver_sees_no_dedication_that_it_did_not_want(void **state)
{
    (void)state;
    struct rig rig;
    open_with(&rig, "{\"take_over\": true, \"block_size\": \"1MiB\"}");
    struct resource large = dedicated_buffer(&rig, 2 * MIB, MEMORY_DEVICE);
    assert_int_equal(rig_describe(&rig, large.memory).dedicated_to, 0);
    vkDestroyBuffer(rig.device, rig_buffer_bind(&rig, large.memory, MIB, MIB), NULL);
    destroy(&rig, &large, 1);
    rig_close(&rig);
}

static void sparse_resources_never_prefer_it(void **state)
{
    (void)state;
    struct rig rig;
    rig_open_sparse(&rig, (struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE, .config = ON}});
    VkBufferCreateInfo buffer = buffer_info();
    VkImageCreateInfo image = rig_image_info(256, 256);
    assert_true(buffer_prefers(&rig, buffer) && image_prefers(&rig, image));
    buffer.flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
    image.flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT;
    assert_false(buffer_prefers(&rig, buffer) || image_prefers(&rig, image));
    rig_close(&rig);
}

static void nor_do_aliasing_images_or_external_buffers(void **state)
{
    (void)state;
    struct rig rig;
    open_with(&rig, ON);
    VkImageCreateInfo image = rig_image_info(64, 64);
    image.flags = VK_IMAGE_CREATE_ALIAS_BIT;
    assert_false(image_prefers(&rig, image));
    VkBufferCreateInfo buffer = buffer_info();
    buffer.pNext = &(VkExternalMemoryBufferCreateInfo){VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                       NULL, VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    assert_false(buffer_prefers(&rig, buffer));
    rig_close(&rig);
}

static void nor_do_descriptor_heaps(void **state)
{
    (void)state;
    struct rig rig;
    open_with(&rig, ON);
    VkBufferCreateInfo buffer = buffer_info();
    buffer.usage |= 0x10000000; // VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT, which these drivers ignore
    assert_false(buffer_prefers(&rig, buffer));
    rig_close(&rig);
}

static void nor_do_disjoint_images(void **state)
{
    (void)state;
    if (harness_executes())
        skip_because("not every version of lavapipe has formats with planes");
    struct rig rig;
    open_with(&rig, ON);
    VkImageCreateInfo image = rig_image_info(64, 64);
    image.format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM;
    assert_true(image_prefers(&rig, image));
    image.flags = VK_IMAGE_CREATE_DISJOINT_BIT;
    assert_false(image_prefers(&rig, image));
    rig_close(&rig);
}

static void nor_does_what_may_get_a_type_that_is_not_pooled(void **state)
{
    (void)state;
    if (!harness_driver_is("mobile"))
        skip_because("only the mobile profile has lazily allocated memory");
    struct rig rig;
    open_with(&rig, ON);
    VkImageCreateInfo image = rig_image_info(64, 64);
    image.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    assert_true(image_prefers(&rig, image));
    image.usage |= VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT;
    assert_false(image_prefers(&rig, image));
    rig_close(&rig);
}

static void a_program_keeps_its_allocator_where_little_would_be_pooled(void **state)
{
    (void)state;
    const struct rig_options programs[] = {
        {.harness = {.config = ON, .api_version = VK_MAKE_API_VERSION(0, 1, 99, 0)}, .api_minor = "99"},
        {.harness.config = "{\"take_over\": true, \"block_size\": \"64KiB\", \"log_level\": \"error\"}"},
    };
    for (size_t i = 0; i < COUNT_OF(programs); i++) {
        struct rig rig;
        struct rig_options options = programs[i];
        options.harness.stats_file = true;
        rig_open(&rig, &options);
        assert_false(buffer_prefers(&rig, buffer_info()));
        json_t *stats = harness_close_with_stats(&rig.harness);
        assert_string_equal(dump_text(stats, "General.VmaLayer.Settings.take_over"), "unsupported");
        json_decref(stats);
    }
}

static void it_stops_if_the_programs_requests_cannot_be_pooled(void **state)
{
    (void)state;
    struct rig rig;
    open_with(&rig, ON);
    uint32_t count = 0;
    for (; count < 1000 && buffer_prefers(&rig, buffer_info()); count++) {
        struct resource resource = {.buffer = buffer_create(&rig.harness, KIB, 0)};
        dedicate(&rig, &resource, MEMORY_DEVICE, &(VkBaseInStructure){RIG_UNKNOWN_STRUCTURE, NULL});
        destroy(&rig, &resource, 1);
    }
    assert_in_range(count, 10, 100);
    rig_close(&rig);
}

static void it_pauses_near_the_drivers_count(void **state)
{
    (void)state;
    if (!harness_driver_is("discrete") && !harness_driver_is("nvk"))
        skip_because("this driver allows very many allocations");
    struct rig rig;
    open_with(&rig, ON);
    static struct resource resources[3200];
    RIG_SETTINGS(&rig, .prefers_dedicated = true, .requires_dedicated = true);
    for (size_t i = 0; i < COUNT_OF(resources); i++)
        resources[i] = dedicated_buffer(&rig, KIB, MEMORY_DEVICE);
    RIG_SETTINGS(&rig, .prefers_dedicated = false);
    assert_false(buffer_prefers(&rig, buffer_info()));
    destroy(&rig, resources, COUNT_OF(resources));
    assert_true(buffer_prefers(&rig, buffer_info()));
    rig_close(&rig);
}

// More of them than three quarters of NVK's count, which VMA would stop at.
static void small_mapped_buffers_are_packed_and_share_mappings(void **state)
{
    (void)state;
    struct rig rig;
    open_with(&rig, ON);
    static struct resource resources[5000];
    const VkPhysicalDeviceLimits *limits = &rig.harness.properties.limits;
    assert_int_equal(limits->minMemoryMapAlignment, harness_executes() ? 64 : 256);
    assert_true(limits->maxMemoryAllocationCount / 4 * 3 > COUNT_OF(resources));
    for (size_t i = 0; i < COUNT_OF(resources); i++) {
        resources[i] = dedicated_buffer(&rig, 256, MEMORY_HOST);
        void *mapped = memory_map(&rig.harness, resources[i].memory);
        assert_int_equal((uintptr_t)mapped % limits->minMemoryMapAlignment, 0);
    }
    assert_in_range(rig_counters(&rig).held_bytes, 1, 4 * MIB);
    assert_in_range(rig_calls(&rig, TEST_GPU_MAP_MEMORY), 1, 4);
    destroy(&rig, resources, COUNT_OF(resources));
    rig_close(&rig);
}

static void the_dump_says_what_the_program_asks_about(void **state)
{
    (void)state;
    static const char *const expected[] = {"never", "buffers", "images", "both"};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        struct rig rig;
        rig_open(&rig, &(struct rig_options){.harness = {.config = i % 2 ? ON : NULL, .stats_file = true}});
        struct bound_image plain = bound_image_create(&rig.harness, 8, 8);
        bound_image_destroy(&rig.harness, &plain);
        if (i & 1)
            buffer_prefers(&rig, buffer_info());
        if (i & 2)
            image_prefers(&rig, rig_image_info(8, 8));
        json_t *stats = harness_close_with_stats(&rig.harness);
        assert_string_equal(dump_text(stats, "General.VmaLayer.Program.AsksAboutDedication"), expected[i]);
        assert_string_equal(dump_text(stats, "General.VmaLayer.Settings.take_over"), i % 2 ? "on" : "off");
        json_decref(stats);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_off_by_default),
        cmocka_unit_test(ordinary_resources_prefer_dedication_and_share_a_block),
        cmocka_unit_test(what_the_driver_wants_dedicated_stays_so),
        cmocka_unit_test(the_driver_sees_no_dedication_that_it_did_not_want),
        cmocka_unit_test(sparse_resources_never_prefer_it),
        cmocka_unit_test(nor_do_aliasing_images_or_external_buffers),
        cmocka_unit_test(nor_do_descriptor_heaps),
        cmocka_unit_test(nor_do_disjoint_images),
        cmocka_unit_test(nor_does_what_may_get_a_type_that_is_not_pooled),
        cmocka_unit_test(a_program_keeps_its_allocator_where_little_would_be_pooled),
        cmocka_unit_test(it_stops_if_the_programs_requests_cannot_be_pooled),
        cmocka_unit_test(it_pauses_near_the_drivers_count),
        cmocka_unit_test(small_mapped_buffers_are_packed_and_share_mappings),
        cmocka_unit_test(the_dump_says_what_the_program_asks_about),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
