// Memory that was allocated with nothing in mind, and whose place a buffer or a mapping has fixed, takes any
// resource that fits in it. The test GPU and validation check the offset that reaches the driver.
#include "tests/gpu/rig.h"

enum first_use {
    FIRST_USE_NONE,
    FIRST_USE_BUFFER,
    FIRST_USE_MAPPING,
    FIRST_USE_COUNT,
};

// A program's own heap, after a neighbour that leaves the next free byte badly aligned.
struct heap {
    struct bound_buffer neighbour;
    VkDeviceMemory memory;
    VkBuffer first;
};

// False if the resource accepts no memory type that allows that use.
static bool heap_create(const struct rig *rig, struct heap *heap, VkDeviceSize size, uint32_t type_bits,
                        enum first_use use, VkDeviceSize neighbour_size)
{
    const struct harness *harness = &rig->harness;
    VkMemoryPropertyFlags flags = use == FIRST_USE_MAPPING ? MEMORY_HOST : MEMORY_DEVICE;
    uint32_t type = 0;
    while (type < harness->memory.memoryTypeCount &&
           (!(type_bits >> type & 1) || (harness->memory.memoryTypes[type].propertyFlags & flags) != flags))
        type++;
    if (type == harness->memory.memoryTypeCount)
        return false;
    *heap = (struct heap){.neighbour.buffer = buffer_create(harness, neighbour_size, 0)};
    heap->neighbour.memory =
        memory_allocate(harness, rig_buffer_needs(rig, heap->neighbour.buffer).size, type);
    assert_vk(vkBindBufferMemory(rig->device, heap->neighbour.buffer, heap->neighbour.memory, 0));
    heap->memory = memory_allocate(harness, size, type);
    if (use == FIRST_USE_BUFFER)
        heap->first = rig_buffer_bind(rig, heap->memory, 0, 64);
    if (use == FIRST_USE_MAPPING)
        memory_map(harness, heap->memory);
    return true;
}

static void heap_destroy(const struct rig *rig, const struct heap *heap)
{
    vkDestroyBuffer(rig->device, heap->first, NULL);
    vkFreeMemory(rig->device, heap->memory, NULL);
    bound_buffer_destroy(&rig->harness, &heap->neighbour);
}

enum bind {
    BIND_IMAGE,
    BIND_SPARSE_TILE,
    BIND_SPARSE_IMAGE_PAGE,
    BIND_SPARSE_BUFFER_PAGE,
};

static VkResult image_bind(const struct rig *rig, enum bind bind, VkImage image, VkDeviceMemory memory,
                           VkDeviceSize offset)
{
    if (bind == BIND_IMAGE)
        return vkBindImageMemory(rig->device, image, memory, offset);
    VkBindSparseInfo info = {.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO};
    VkSparseImageMemoryBind tile = {
        .subresource.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
        .extent = {128, 128, 1}, // the standard shape for four bytes a texel
        .memory = memory,
        .memoryOffset = offset,
    };
    VkSparseMemoryBind page = {.size = offset, .memory = memory, .memoryOffset = offset};
    info.imageBindCount = bind == BIND_SPARSE_TILE;
    info.pImageBinds = &(VkSparseImageMemoryBindInfo){image, 1, &tile};
    info.imageOpaqueBindCount = bind == BIND_SPARSE_IMAGE_PAGE;
    info.pImageOpaqueBinds = &(VkSparseImageOpaqueMemoryBindInfo){image, 1, &page};
    return sparse_bind(&rig->harness, &info);
}

struct resource {
    VkBuffer buffer;
    VkImage image;
    VkMemoryRequirements needs;
    VkDeviceSize offset, size; // of the bind: one alignment into the heap, past what is there
};

static struct resource resource_create(const struct rig *rig, enum bind bind, uint32_t side)
{
    struct resource resource = {0};
    if (bind == BIND_SPARSE_BUFFER_PAGE) {
        resource.buffer = rig_sparse_buffer_create(rig, MIB);
        resource.needs = rig_buffer_needs(rig, resource.buffer);
    } else {
        VkImageCreateInfo info = rig_image_info(side, side);
        info.usage |= bind == BIND_IMAGE ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT : VK_IMAGE_USAGE_SAMPLED_BIT;
        info.flags |= bind != BIND_IMAGE ? VK_IMAGE_CREATE_SPARSE_BINDING_BIT : 0;
        info.flags |= bind == BIND_SPARSE_TILE ? VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT : 0;
        resource.image = rig_image_create(rig, &info);
        resource.needs = rig_image_needs(rig, resource.image);
    }
    resource.offset = resource.needs.alignment < 4 * KIB ? 4 * KIB : resource.needs.alignment;
    resource.size = bind == BIND_IMAGE         ? resource.needs.size
                    : bind == BIND_SPARSE_TILE ? 64 * KIB
                                               : resource.offset;
    return resource;
}

static void resource_destroy(const struct rig *rig, const struct resource *resource)
{
    vkDestroyBuffer(rig->device, resource->buffer, NULL);
    vkDestroyImage(rig->device, resource->image, NULL);
}

static void rig_open_for(struct rig *rig, enum bind bind, uint32_t api_version,
                         enum harness_validation validation)
{
    struct rig_options options = {.harness = {.validation = validation, .api_version = api_version}};
    if (bind == BIND_IMAGE)
        rig_open(rig, &options);
    else
        rig_open_sparse(rig, options);
}

static void bind_in_every_heap(enum bind bind, uint32_t side, uint32_t api_version)
{
    // On another device, so that the heaps are placed before the layer has seen any such resource.
    struct rig rig;
    rig_open_for(&rig, bind, api_version, VALIDATION_OFF);
    struct resource like = resource_create(&rig, bind, side);
    resource_destroy(&rig, &like);
    rig_close(&rig);

    static const VkDeviceSize neighbours[] = {100, 20 * KIB, 68 * KIB, 260 * KIB};
    struct heap heaps[FIRST_USE_COUNT * COUNT_OF(neighbours)];
    size_t count = 0;
    rig_open_for(&rig, bind, api_version, VALIDATION_BELOW);
    for (enum first_use use = 0; use < FIRST_USE_COUNT; use++) {
        for (size_t i = 0; i < COUNT_OF(neighbours); i++)
            count += heap_create(&rig, &heaps[count], like.offset + like.size, like.needs.memoryTypeBits, use,
                                 neighbours[i]);
    }
    require(count >= 2 * COUNT_OF(neighbours));
    for (const struct heap *heap = heaps; heap < heaps + count; heap++) {
        struct resource late = resource_create(&rig, bind, side);
        VkSparseMemoryBind page = {0, late.size, heap->memory, late.offset, 0};
        assert_vk(late.buffer ? rig_sparse_bind(&rig, late.buffer, page)
                              : image_bind(&rig, bind, late.image, heap->memory, late.offset));
        resource_destroy(&rig, &late);
    }
    while (count > 0)
        heap_destroy(&rig, &heaps[--count]);
    rig_close(&rig);
}

static void any_image_can_be_bound(void **state)
{
    (void)state;
    for (uint32_t side = 16; side <= 1024; side *= 2)
        bind_in_every_heap(BIND_IMAGE, side, VK_API_VERSION_1_3);
}

static void a_tile_of_a_sparse_image_can_be_bound(void **state)
{
    (void)state;
    bind_in_every_heap(BIND_SPARSE_TILE, 1024, VK_API_VERSION_1_3);
}

static void a_page_of_a_sparse_image_can_be_bound(void **state)
{
    (void)state;
    bind_in_every_heap(BIND_SPARSE_IMAGE_PAGE, 1024, VK_API_VERSION_1_3);
}

static void a_page_of_a_sparse_buffer_can_be_bound(void **state)
{
    (void)state;
    bind_in_every_heap(BIND_SPARSE_BUFFER_PAGE, 1024, VK_API_VERSION_1_3);
    // Here the layer cannot ask how large a page is, and RADV's is smaller than the standard one.
    bind_in_every_heap(BIND_SPARSE_BUFFER_PAGE, 1024, VK_API_VERSION_1_2);
}

// On ANV, the first sparse resource makes every later submission slower.
static void the_driver_sees_no_sparse_resource_but_the_programs(void **state)
{
    (void)state;
    struct rig rig;
    rig_open_sparse(&rig, (struct rig_options){0});
    image_round_trip(&rig.harness, 256, 256);
    uint64_t unasked = rig_counters(&rig).sparse_resources_created;
    vkDestroyBuffer(rig.device, rig_sparse_buffer_create(&rig, MIB), NULL);
    uint64_t asked = rig_counters(&rig).sparse_resources_created - unasked;
    rig_close(&rig);
    assert_int_equal(unasked, 0);
    assert_int_equal(asked, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_image_can_be_bound),
        cmocka_unit_test(a_tile_of_a_sparse_image_can_be_bound),
        cmocka_unit_test(a_page_of_a_sparse_image_can_be_bound),
        cmocka_unit_test(a_page_of_a_sparse_buffer_can_be_bound),
        cmocka_unit_test(the_driver_sees_no_sparse_resource_but_the_programs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
