// What the extension's dump says of resources, with track_resources.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/extension/client.h"
#include "tests/support/host_heap.h"

#define TRACKING "{\"track_resources\": true, \"log_level\": \"error\"}"
#define STACKS "{\"track_stacks\": true, \"log_level\": \"error\"}"
#define PAGE (64 * KIB)
#define THREADS 4
#define LIVES 1500

static json_t *dump, *resources;
static PFN_vkSetDebugUtilsObjectNameEXT set_name;

static struct rig_options options_for(const char *config)
{
    static const char *const extensions[] = {VK_EXT_DEBUG_UTILS_EXTENSION_NAME, NULL};
    return (struct rig_options){.harness = {.config = config, .instance_extensions = extensions}};
}

static void attach(void)
{
    client_attach();
    set_name = (PFN_vkSetDebugUtilsObjectNameEXT)vkGetInstanceProcAddr(rig.harness.instance,
                                                                       "vkSetDebugUtilsObjectNameEXT");
}

static void open_with(struct rig_options options)
{
    client_open_with(&options);
    attach();
}

static int finish(void **state)
{
    json_decref(dump);
    dump = NULL;
    return client_close(state);
}

static VkResult try_name(VkObjectType type, uint64_t handle, const char *text)
{
    return set_name(device,
                    &(VkDebugUtilsObjectNameInfoEXT){VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                                     type, handle, text});
}

#define NAME(type, handle, text) assert_vk(try_name(VK_OBJECT_TYPE_##type, (uint64_t)(handle), text))

static void take_dump_with(VkStatisticsJsonFlagsVMA flags)
{
    char *text;
    assert_vk(vma.BuildStatisticsJson(device, flags, &text));
    json_decref(dump);
    dump = json_loads(text, 0, NULL);
    vma.FreeStatisticsJson(device, text);
    require(dump);
    resources = stats_find(dump, "General.VmaLayer.Resources");
}

static void take_dump(void)
{
    take_dump_with(VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA);
}

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

// Over the groups of this name and kind. NULL is any.
static uint64_t sum_of(const char *name, const char *kind, const char *figure)
{
    uint64_t sum = 0;
    const json_t *groups = json_object_get(resources, "Groups");
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        if ((!name || strcmp(text_of(group, "Name"), name) == 0) &&
            (!kind || strcmp(text_of(group, "Kind"), kind) == 0))
            sum += (uint64_t)json_integer_value(json_object_get(group, figure));
    }
    return sum;
}

#define assert_group(name, kind, count, bytes)                                                               \
    do {                                                                                                     \
        assert_int_equal(sum_of(name, kind, "Count"), count);                                                \
        assert_int_equal(sum_of(name, kind, "Bytes"), bytes);                                                \
    } while (0)

static void assert_all_bytes_counted_once(void)
{
    assert_int_equal(sum_of(NULL, NULL, "Bytes"), stats_number(dump, "Total.AllocationBytes"));
}

static uint64_t cell(const char *column, size_t row)
{
    const json_t *value = json_array_get(stats_find(resources, column), row);
    require(value);
    return (uint64_t)json_integer_value(value);
}

static size_t rows_of(const char *column)
{
    return json_array_size(stats_find(resources, column));
}

static const char *name_in(const char *column, size_t row)
{
    return json_string_value(json_array_get(stats_find(resources, "Map.Names"), (size_t)cell(column, row)));
}

static VkDeviceMemory allocate_for(VkMemoryRequirements needs, VkDeviceSize size, const void *next)
{
    VkDeviceMemory memory;
    uint32_t type = memory_type_find(&rig.harness, needs.memoryTypeBits, 0);
    assert_vk(memory_try_allocate(&rig.harness, size, type, next, &memory));
    return memory;
}

static VkImage texture_create(void)
{
    VkImageCreateInfo info = rig_image_info(256, 128);
    info.usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    info.mipLevels = 3;
    info.arrayLayers = 2;
    return rig_image_create(&rig, &info);
}

static void nothing_is_wrapped_or_told_when_it_is_off(void **state)
{
    (void)state;
    static const char *const commands[] = {"vkCreateBuffer", "vkDestroyImage", "vkBindBufferMemory",
                                           "vkFreeMemory", "vkQueueBindSparse"};
    PFN_vkVoidFunction plain[COUNT_OF(commands)];
    open_with(options_for(NULL));
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        plain[i] = harness_device_proc(&rig.harness, commands[i]);
    take_dump();
    assert_null(resources);
    harness_close(&rig.harness);
    open_with(options_for(TRACKING));
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        assert_true(plain[i] != harness_device_proc(&rig.harness, commands[i]));
}

static void images_are_seen_under_a_buffer_that_spans_their_chunk(void **state)
{
    (void)state;
    struct rig_options options = options_for(TRACKING);
    options.harness.validation = VALIDATION_BELOW;
    open_with(options);
    VkImage images[] = {texture_create(), texture_create()};
    VkBuffer whole = buffer_create(&rig.harness, 8 * MIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    VkMemoryRequirements needs = rig_image_needs(&rig, images[0]);
    needs.memoryTypeBits &= rig_buffer_needs(&rig, whole).memoryTypeBits;
    VkDeviceMemory chunk = allocate_for(needs, 8 * MIB, NULL);
    assert_vk(vkBindBufferMemory(device, whole, chunk, 0));
    NAME(IMAGE, images[0], "rock_17");
    assert_vk(vkBindImageMemory(device, images[0], chunk, 4 * MIB));
    vma.SetFrameIndex(device, 7);
    VkBindImageMemoryInfo bind = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, images[1], chunk, 2 * MIB};
    assert_vk(vkBindImageMemory2(device, 1, &bind));
    NAME(IMAGE, images[1], "rock_18");
    VkBuffer unbound = buffer_create(&rig.harness, 100, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);

    take_dump();
    assert_group("rock_#", "texture", 2, 2 * needs.size);
    assert_group("", "spanning", 1, 8 * MIB - 2 * needs.size);
    assert_group("", "uniform", 1, 0);
    assert_all_bytes_counted_once();
    assert_int_equal(cell("Map.Allocations.UsedBytes", 0), 2 * needs.size);
    assert_string_equal(name_in("Map.Live.Name", (size_t)cell("Map.Binds.Resource", 1)), "rock_18");
    assert_true(cell("Map.Binds.Offset", 1) == 2 * MIB && cell("Map.Binds.Size", 1) == needs.size);
    assert_true(cell("Map.Live.Frame", 0) == 0 && cell("Map.Live.Frame", 3) == 7);
    json_t *texture = json_array_get(stats_find(resources, "Map.Descriptions"), 0);
    assert_true(stats_number(texture, "Width") == 256 && stats_number(texture, "Height") == 128);
    assert_true(stats_number(texture, "MipLevels") == 3 && stats_number(texture, "Layers") == 2);
    assert_true(stats_number(texture, "Samples") == 1 && stats_number(texture, "Size") == needs.size);
    assert_string_equal(text_of(texture, "Usage"), "TRANSFER_SRC|TRANSFER_DST|SAMPLED");
    const json_t *group = json_array_get(stats_find(resources, "Groups"), (size_t)cell("Map.Live.Group", 0));
    assert_string_equal(text_of(group, "Format"), "R8G8B8A8_UNORM");

    vkDestroyBuffer(device, whole, NULL);
    vkDestroyImage(device, images[0], NULL);
    take_dump();
    assert_group("", "unused", 1, 8 * MIB - needs.size);
    FREE(chunk);
    take_dump();
    assert_group("rock_#", "texture", 1, 0);
    assert_int_equal(sum_of("rock_#", NULL, "FreedBytes"), needs.size);
    assert_int_equal(sum_of("rock_#", NULL, "MadeBytes"), 2 * needs.size);
    vkDestroyImage(device, images[1], NULL);
    vkDestroyBuffer(device, unbound, NULL);
}

static void aliases_each_count_but_use_their_bytes_once(void **state)
{
    (void)state;
    open_with(options_for(TRACKING));
    VkDeviceMemory memory = allocate(16 * PAGE, NULL);
    VkBuffer buffers[] = {rig_buffer_bind(&rig, memory, 0, 4 * PAGE),
                          rig_buffer_bind(&rig, memory, PAGE, PAGE),
                          rig_buffer_bind(&rig, memory, 3 * PAGE, 2 * PAGE)};
    take_dump();
    assert_group("", "staging", 3, 7 * PAGE);
    assert_int_equal(cell("Map.Allocations.UsedBytes", 0), 5 * PAGE);
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        vkDestroyBuffer(device, buffers[i], NULL);
    FREE(memory);
}

static void memory_and_what_fills_it_share_a_name(void **state)
{
    (void)state;
    open_with(options_for(TRACKING));
    const VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
    VkDeviceMemory unpooled = allocate(PAGE, &unknown),
                   named = allocate(2 * PAGE, OPTIONS(.pName = "cache 1"));
    VkBuffer first = rig_buffer_bind(&rig, unpooled, 0, PAGE),
             second = rig_buffer_bind(&rig, named, 0, 2 * PAGE);
    NAME(BUFFER, first, "terrain");
    take_dump();
    assert_group("terrain", "staging", 1, PAGE);
    assert_group("cache #", "staging", 1, 2 * PAGE);
    char pool[32];
    snprintf(pool, sizeof pool, "Type %u", host_type);
    const json_t *type = json_object_get(stats_find(dump, "DefaultPools"), pool);
    const json_t *entry = json_array_get(json_object_get(type, "DedicatedAllocations"), 0);
    assert_string_equal(text_of(entry, "Name"), "terrain");
    assert_string_equal(text_of(entry, "CustomData"), "0");

    vkDestroyBuffer(device, first, NULL);
    NAME(DEVICE_MEMORY, named, "heap");
    take_dump();
    assert_group("terrain", "memory", 1, PAGE);
    assert_group("heap", "staging", 1, 2 * PAGE);
    NAME(BUFFER, second, "own");
    take_dump();
    assert_group("own", NULL, 1, 2 * PAGE);
    vkDestroyBuffer(device, second, NULL);
    FREE(unpooled, named);
    take_dump();
    assert_group(NULL, NULL, 0, 0);
}

static void a_handle_that_comes_again_is_a_new_resource(void **state)
{
    (void)state;
    open_with(options_for(TRACKING));
    VkBuffer named[64], again[COUNT_OF(named)];
    for (size_t i = 0; i < COUNT_OF(named); i++) {
        named[i] = buffer_create(&rig.harness, KIB, 0);
        NAME(BUFFER, named[i], "old");
    }
    for (size_t i = 0; i < COUNT_OF(named); i++)
        vkDestroyBuffer(device, named[i], NULL);
    size_t reused = 0;
    for (size_t i = 0; i < COUNT_OF(again); i++) {
        again[i] = buffer_create(&rig.harness, KIB, VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
        for (size_t j = 0; j < COUNT_OF(named); j++)
            reused += again[i] == named[j];
    }
    if (reused == 0)
        check_log_skip(__func__, "this driver gave no handle twice");
    take_dump();
    assert_group("old", NULL, 0, 0);
    assert_group("", "index", COUNT_OF(again), 0);
    for (size_t i = 0; i < COUNT_OF(again); i++)
        vkDestroyBuffer(device, again[i], NULL);
}

static void open_sparse(void)
{
    rig = (struct rig){0};
    struct rig_options options = options_for(TRACKING);
    options.profile = harness_driver_is("lavapipe") ? "plain" : NULL;
    rig_open_sparse(&rig, options);
    attach();
}

static void sparse_binds_replace_each_other(void **state)
{
    (void)state;
    open_sparse();
    VkBuffer buffer = rig_sparse_buffer_create(&rig, 256 * PAGE);
    VkMemoryRequirements needs = rig_buffer_needs(&rig, buffer);
    VkDeviceMemory first = allocate_for(needs, 8 * PAGE, NULL), second = allocate_for(needs, 8 * PAGE, NULL);
    assert_vk(rig_sparse_bind(&rig, buffer, (VkSparseMemoryBind){PAGE, 6 * PAGE, first, 0, 0}));
    assert_vk(rig_sparse_bind(&rig, buffer, (VkSparseMemoryBind){3 * PAGE, 2 * PAGE, second, 4 * PAGE, 0}));
    assert_vk(rig_sparse_bind(&rig, buffer, (VkSparseMemoryBind){.resourceOffset = 6 * PAGE, .size = PAGE}));
    take_dump();
    assert_group("", "staging", 1, 5 * PAGE);
    assert_all_bytes_counted_once();
    static const uint64_t expected[][3] = {{0, 0, 2}, {0, 4, 1}, {1, 4, 2}};
    assert_int_equal(rows_of("Map.Binds.Size"), COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        assert_int_equal(cell("Map.Binds.Allocation", i), expected[i][0]);
        assert_int_equal(cell("Map.Binds.Offset", i), expected[i][1] * PAGE);
        assert_int_equal(cell("Map.Binds.Size", i), expected[i][2] * PAGE);
    }
    assert_vk(
        rig_sparse_bind(&rig, buffer, (VkSparseMemoryBind){.resourceOffset = 2 * PAGE, .size = 254 * PAGE}));
    take_dump();
    assert_group("", "staging", 1, PAGE);
    vkDestroyBuffer(device, buffer, NULL);
    FREE(first, second);
}

static void the_tiles_of_a_sparse_image_are_counted(void **state)
{
    (void)state;
    open_sparse();
    VkImageCreateInfo info = rig_image_info(512, 512);
    info.flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT;
    VkImage image = rig_image_create(&rig, &info);
    VkMemoryRequirements needs = rig_image_needs(&rig, image);
    VkDeviceMemory memory = allocate_for(needs, 8 * needs.alignment, NULL);
    // A standard tile of this format has 128 by 128 texels.
    const VkImageSubresource colour = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT};
    const VkSparseImageMemoryBind binds[] = {{colour, {128, 0, 0}, {384, 256, 1}, memory, 0, 0},
                                             {colour, {256, 128, 0}, {128, 128, 1}, VK_NULL_HANDLE, 0, 0}};
    for (size_t i = 0; i < COUNT_OF(binds); i++)
        assert_vk(sparse_bind(&rig.harness, &(VkBindSparseInfo){.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
                                                                .imageBindCount = 1,
                                                                .pImageBinds = &(VkSparseImageMemoryBindInfo){
                                                                    image, 1, &binds[i]}}));
    take_dump();
    assert_group("", "texture", 1, 5 * needs.alignment);
    assert_int_equal(cell("Map.Binds.Offset", 1), 5 * needs.alignment);
    const VkSparseImageOpaqueMemoryBindInfo nothing = {image, 1, &(VkSparseMemoryBind){.size = needs.size}};
    assert_vk(sparse_bind(&rig.harness, &(VkBindSparseInfo){.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
                                                            .imageOpaqueBindCount = 1,
                                                            .pImageOpaqueBinds = &nothing}));
    take_dump();
    assert_group("", "texture", 1, 0);
    vkDestroyImage(device, image, NULL);
    FREE(memory);
}

static void each_plane_has_a_bind(void **state)
{
    (void)state;
    open_with(options_for(TRACKING));
    VkImageCreateInfo info = rig_image_info(256, 256);
    info.format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM;
    info.flags = VK_IMAGE_CREATE_DISJOINT_BIT;
    VkFormatProperties format;
    vkGetPhysicalDeviceFormatProperties(rig.harness.physical_device, info.format, &format);
    if (!(format.optimalTilingFeatures & VK_FORMAT_FEATURE_DISJOINT_BIT))
        skip_because("the driver lacks disjoint images, which Debian 13's lavapipe has");
    VkImage image = rig_image_create(&rig, &info);
    VkBindImagePlaneMemoryInfo planes[2];
    VkBindImageMemoryInfo binds[2];
    VkDeviceSize size = 0;
    for (uint32_t i = 0; i < 2; i++) {
        VkImagePlaneMemoryRequirementsInfo plane = {VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO,
                                                    NULL, VK_IMAGE_ASPECT_PLANE_0_BIT << i};
        VkImageMemoryRequirementsInfo2 query = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, &plane,
                                                image};
        VkMemoryRequirements2 needs = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
        vkGetImageMemoryRequirements2(device, &query, &needs);
        size += needs.memoryRequirements.size;
        planes[i] = (VkBindImagePlaneMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO, NULL,
                                                 plane.planeAspect};
        binds[i] = (VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &planes[i], image,
                                           allocate_for(needs.memoryRequirements, MIB, NULL), 0};
    }
    assert_vk(vkBindImageMemory2(device, 2, binds));
    take_dump();
    assert_group("", "texture", 1, size);
    assert_int_equal(rows_of("Map.Binds.Size"), 2);
    vkDestroyImage(device, image, NULL);
    FREE(binds[0].memory, binds[1].memory);
}

static void a_moved_buffer_keeps_its_name(void **state)
{
    (void)state;
    open_with(options_for("{\"track_resources\": true, \"block_size\": \"1MiB\"}"));
    struct bound_buffer all[64];
    for (size_t i = 0; i < COUNT_OF(all); i++)
        all[i] = bound_buffer_create(&rig.harness, PAGE, MEMORY_HOST);
    VkDefragmentationBufferVMA kept[COUNT_OF(all) / 8];
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        vkUnmapMemory(device, all[i].memory);
        NAME(BUFFER, all[i].buffer, "mesh");
        if (i % 8 == 0)
            kept[i / 8] = (VkDefragmentationBufferVMA){.buffer = all[i].buffer};
        else
            bound_buffer_destroy(&rig.harness, &all[i]);
    }
    const VkDefragmentationResourcesInfoVMA list = {.sType =
                                                        VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA,
                                                    .queue = rig.harness.queue,
                                                    .bufferCount = COUNT_OF(kept),
                                                    .pBuffers = kept};
    const VkDefragmentationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA};
    assert_true(DEVICE_PROC(&rig.harness, vkDefragmentResourcesVMA)(device, &info, &list, NULL, NULL) >= 0);
    take_dump();
    assert_true(stats_number(dump, "General.VmaLayer.Defragmentation.MovedAllocations") > 0);
    assert_group("mesh", "staging", COUNT_OF(kept), COUNT_OF(kept) * PAGE);
    assert_int_equal(rows_of("Map.Binds.Size"), COUNT_OF(kept));
    assert_all_bytes_counted_once();
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        vma.DestroyBuffer(device, kept[i].newBuffer ? kept[i].newBuffer : kept[i].buffer, all[8 * i].memory,
                          NULL);
}

static void a_dump_without_a_map_merges_small_groups(void **state)
{
    (void)state;
    open_with(options_for(TRACKING));
    VkDeviceMemory memories[300];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        const char name[] = {(char)('g' + i / 20), (char)('g' + i % 20), '\0'};
        memories[i] = allocate((i + 1) * 256, OPTIONS(.pName = name));
    }
    take_dump_with(0);
    assert_null(stats_find(resources, "Map"));
    assert_int_equal(rows_of("Groups"), 257);
    assert_group("", "memory", 44, 44 * 45 / 2 * 256);
    assert_all_bytes_counted_once();
    free_all(memories, COUNT_OF(memories));
}

static void the_peak_has_the_resources_that_were_destroyed_before_their_memory(void **state)
{
    (void)state;
    struct rig_options options = options_for(TRACKING);
    options.harness.stats_file = true;
    open_with(options);
    VkDeviceMemory chunk = allocate(32 * PAGE, NULL);
    VkBuffer buffers[8];
    for (size_t count = 4; count <= COUNT_OF(buffers); count *= 2) {
        for (size_t i = 0; i < count; i++)
            buffers[i] = rig_buffer_bind(&rig, chunk, i * PAGE, PAGE);
        for (size_t i = count; i-- > 0;) {
            vma.SetFrameIndex(device, 10 * count - i);
            vkDestroyBuffer(device, buffers[i], NULL);
        }
    }
    FREE(chunk);
    dump = harness_close_with_stats(&rig.harness);
    resources = stats_find(dump, "General.VmaLayer.Resources");
    assert_int_equal(sum_of("", "staging", "MapBytes"), 8 * PAGE);
    assert_int_equal(sum_of("", "staging", "Made"), 12);
    assert_int_equal(rows_of("Map.Destroyed.Resource"), 8);
    assert_true(cell("Map.Destroyed.Resource", 0) == 7 && cell("Map.Destroyed.Frame", 0) == 73);
    assert_int_equal(json_array_size(stats_find(dump, "General.VmaLayer.Leaks.Groups")), 0);
}

// The first failure, or VK_SUCCESS. It leaves nothing behind.
static VkResult live_once(const char *name)
{
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkResult result =
        vma.CreateBuffer(device, BUFFER_INFO(PAGE, TRANSFERS), USAGE(.usage = 0), NULL, &buffer, &memory);
    if (result == VK_SUCCESS)
        result = try_name(VK_OBJECT_TYPE_BUFFER, (uint64_t)buffer, name);
    vma.DestroyBuffer(device, buffer, memory, NULL);
    return result;
}

static void *live_often(void *name)
{
    for (int i = 0; i < LIVES; i++)
        if (live_once(name) != VK_SUCCESS)
            abort();
    return NULL;
}

// The driver gives one thread the handle that another has just destroyed.
static void threads_keep_their_own_resources_while_dumps_are_taken(void **state)
{
    (void)state;
    static char *const names[THREADS] = {"north", "south", "east", "west"};
    struct rig_options options = options_for(STACKS);
    options.harness.stats_file = true;
    open_with(options);
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        require(pthread_create(&threads[i], NULL, live_often, names[i]) == 0);
    for (int i = 0; i < 20; i++) {
        take_dump();
        assert_int_equal(rows_of("Map.Live.Name"), stats_number(resources, "Total.Count"));
    }
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    take_dump();
    assert_group(NULL, NULL, 0, 0);
    for (size_t i = 0; i < THREADS; i++)
        assert_int_equal(sum_of(names[i], "staging", "MadeBytes"), LIVES * PAGE);
    assert_true(rows_of("Stacks") >= 2 && rows_of("Stacks") <= 3);
}

static void a_call_that_fails_leaves_no_record(void **state)
{
    (void)state;
    static struct host_heap heap;
    static VkAllocationCallbacks callbacks;
    callbacks = host_callbacks(&heap);
    struct rig_options options = options_for(STACKS);
    options.profile = harness_executes() ? "discrete" : "transparent";
    options.harness.allocator = &callbacks;
    open_with(options);
    unsigned failures = 0;
    for (int in_driver = 0; in_driver <= 1; in_driver++) {
        for (long nth = 1, has_failed = true; has_failed; nth++) {
            harness_destroy_device(&rig.harness);
            assert_vk(harness_create_device(&rig.harness));
            attach();
            heap = (struct host_heap){.until_failure = in_driver ? 0 : nth, .live = heap.live};
            rig.gpu->inject(device, TEST_GPU_ANY_CALL, (uint64_t)nth, (uint64_t)in_driver,
                            VK_ERROR_OUT_OF_HOST_MEMORY);
            VkResult result = live_once("buffer");
            heap.until_failure = 0;
            has_failed = heap.failed || rig_counters(&rig).faults_injected > 0;
            assert_true(result == VK_SUCCESS || result == VK_ERROR_OUT_OF_HOST_MEMORY);
            failures += result != VK_SUCCESS;
            take_dump();
            assert_group(NULL, NULL, 0, 0);
        }
    }
    assert_true(failures >= 6);
}

#define TEST(name) cmocka_unit_test_teardown(name, finish)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(nothing_is_wrapped_or_told_when_it_is_off),
        TEST(images_are_seen_under_a_buffer_that_spans_their_chunk),
        TEST(aliases_each_count_but_use_their_bytes_once),
        TEST(memory_and_what_fills_it_share_a_name),
        TEST(a_handle_that_comes_again_is_a_new_resource),
        TEST(each_plane_has_a_bind),
        TEST(a_moved_buffer_keeps_its_name),
        TEST(a_dump_without_a_map_merges_small_groups),
        TEST(the_peak_has_the_resources_that_were_destroyed_before_their_memory),
        TEST(threads_keep_their_own_resources_while_dumps_are_taken),
        // These put the test GPU in the chain for good.
        TEST(sparse_binds_replace_each_other),
        TEST(the_tiles_of_a_sparse_image_are_counted),
        TEST(a_call_that_fails_leaves_no_record),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
