// NVK maps an image's whole VkDeviceMemory during a host image copy, and refuses vkMapMemory on it meanwhile.
// The copy is held at that point by a fault on the page of its pixels.
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>

#include "tests/gpu/rig.h"
#include "tests/support/patience.h"

#define SIDE 128
#define PIXELS_SIZE ((size_t)SIDE * SIDE * 4)

enum direction {
    TO_IMAGE,
    FROM_IMAGE,
};

// For the signal handler.
static void *pixels;
static atomic_bool copy_held, copy_released;

static void fault_hold(int number, siginfo_t *fault, void *context)
{
    (void)context;
    if ((uintptr_t)fault->si_addr - (uintptr_t)pixels >= PIXELS_SIZE) {
        signal(number, SIG_DFL);
        return;
    }
    copy_held = true;
    hold_until(&copy_released);
    mprotect(pixels, PIXELS_SIZE, PROT_READ | PROT_WRITE);
}

struct scene {
    struct harness harness;
    enum direction direction;
    struct bound_image image;
    VkDeviceMemory neighbour;
    PFN_vkCopyMemoryToImageEXT copy_to_image;
    PFN_vkCopyImageToMemoryEXT copy_from_image;
    VkResult copy_result, map_result;
    void *mapped;
    atomic_bool map_done;
};

static void *copy_run(void *argument)
{
    struct scene *scene = argument;
    const VkImageSubresourceLayers layers = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    VkCopyMemoryToImageInfoEXT to = {
        .sType = VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT,
        .dstImage = scene->image.image,
        .dstImageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .regionCount = 1,
        .pRegions = &(VkMemoryToImageCopyEXT){.sType = VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT,
                                              .pHostPointer = pixels,
                                              .imageSubresource = layers,
                                              .imageExtent = {SIDE, SIDE, 1}},
    };
    VkCopyImageToMemoryInfoEXT from = {
        .sType = VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO_EXT,
        .srcImage = scene->image.image,
        .srcImageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .regionCount = 1,
        .pRegions = &(VkImageToMemoryCopyEXT){.sType = VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY_EXT,
                                              .pHostPointer = pixels,
                                              .imageSubresource = layers,
                                              .imageExtent = {SIDE, SIDE, 1}},
    };
    scene->copy_result = scene->direction == TO_IMAGE ? scene->copy_to_image(scene->harness.device, &to)
                                                      : scene->copy_from_image(scene->harness.device, &from);
    return NULL;
}

static void *map_run(void *argument)
{
    struct scene *scene = argument;
    scene->map_result =
        vkMapMemory(scene->harness.device, scene->neighbour, 0, VK_WHOLE_SIZE, 0, &scene->mapped);
    scene->map_done = true;
    return NULL;
}

// With `memory_first`, nothing tells the layer what the image's memory is for until the bind.
static void scene_open(struct scene *scene, bool memory_first)
{
    struct harness *harness = &scene->harness;
    VkPhysicalDeviceHostImageCopyFeaturesEXT features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES_EXT, .hostImageCopy = VK_TRUE};
    harness_open(harness,
                 &(struct harness_options){.layer = LAYER_ON_UNAWARE,
                                           .validation = VALIDATION_BELOW,
                                           .device_extensions = NAMES(VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME),
                                           .device_next = &features});
    scene->copy_to_image = DEVICE_PROC(harness, vkCopyMemoryToImageEXT);
    scene->copy_from_image = DEVICE_PROC(harness, vkCopyImageToMemoryEXT);
    uint32_t type = memory_type_find(harness, UINT32_MAX, MEMORY_DEVICE | MEMORY_HOST);
    if (memory_first) {
        scene->image.memory = memory_allocate(harness, 2 * PIXELS_SIZE, type);
        scene->neighbour = memory_allocate(harness, 4 * KIB, type);
    }
    VkImageCreateInfo info = rig_image_info(SIDE, SIDE);
    info.usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_HOST_TRANSFER_BIT_EXT;
    assert_vk(vkCreateImage(harness->device, &info, NULL, &scene->image.image));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(harness->device, scene->image.image, &needs);
    if (!memory_first) {
        scene->image.memory = memory_allocate(harness, needs.size, type);
        scene->neighbour = memory_allocate(harness, 4 * KIB, type);
    }
    assert_vk(vkBindImageMemory(harness->device, scene->image.image, scene->image.memory, 0));
    VkHostImageLayoutTransitionInfoEXT transition = {
        .sType = VK_STRUCTURE_TYPE_HOST_IMAGE_LAYOUT_TRANSITION_INFO_EXT,
        .image = scene->image.image,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1},
    };
    assert_vk(DEVICE_PROC(harness, vkTransitionImageLayoutEXT)(harness->device, 1, &transition));
}

// Returns whether the map ended before the copy was released.
static bool map_during_copy(struct scene *scene)
{
    copy_held = copy_released = false;
    require(mprotect(pixels, PIXELS_SIZE, PROT_NONE) == 0);
    struct sigaction hold = {.sa_sigaction = fault_hold, .sa_flags = SA_SIGINFO}, usual;
    require(sigaction(SIGSEGV, &hold, &usual) == 0);
    pthread_t copy, map;
    require(pthread_create(&copy, NULL, copy_run, scene) == 0);
    require(patience_await(&copy_held));
    require(pthread_create(&map, NULL, map_run, scene) == 0);
    bool in_time = patience_await(&scene->map_done);
    copy_released = true;
    pthread_join(copy, NULL);
    pthread_join(map, NULL);
    sigaction(SIGSEGV, &usual, NULL);
    return in_time;
}

static void scene_run(enum direction direction, bool memory_first)
{
    struct scene scene = {.direction = direction};
    scene_open(&scene, memory_first);
    assert_true(map_during_copy(&scene));
    assert_vk(scene.copy_result);
    assert_vk(scene.map_result);

    // Neither the driver's own unmap nor its writes reach the neighbour, and the image keeps its pixels.
    memset(scene.mapped, 1, 4 * KIB);
    memset(pixels, 2, PIXELS_SIZE);
    for (scene.direction = TO_IMAGE; scene.direction <= FROM_IMAGE; scene.direction++) {
        copy_run(&scene);
        assert_vk(scene.copy_result);
        assert_true(bytes_all_equal(pixels, PIXELS_SIZE, 2));
        memset(pixels, 3, PIXELS_SIZE);
    }
    assert_true(bytes_all_equal(scene.mapped, 4 * KIB, 1));
    vkFreeMemory(scene.harness.device, scene.neighbour, NULL);
    bound_image_destroy(&scene.harness, &scene.image);
    harness_close(&scene.harness);
}

static void a_neighbour_can_be_mapped_during_an_upload(void **state)
{
    (void)state;
    scene_run(TO_IMAGE, false);
}

static void a_neighbour_can_be_mapped_during_a_download(void **state)
{
    (void)state;
    scene_run(FROM_IMAGE, false);
}

static void also_if_the_memory_is_older_than_the_image(void **state)
{
    (void)state;
    scene_run(TO_IMAGE, true);
}

int main(void)
{
    pixels = mmap(NULL, PIXELS_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(pixels != MAP_FAILED);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_neighbour_can_be_mapped_during_an_upload),
        cmocka_unit_test(a_neighbour_can_be_mapped_during_a_download),
        cmocka_unit_test(also_if_the_memory_is_older_than_the_image),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
