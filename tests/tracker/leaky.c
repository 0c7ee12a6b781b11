// Loads a level, and then leaks a buffer in every frame. Usage: leaky FRAMES ENDING [PLUGIN]
// ENDING is `destroy`, `exit`, `abort`, `tidy` to free all first, or `validated` for `destroy` under a layer.
// The frames run inside the function `run_frames` of the library PLUGIN, if there is one.
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/support/resources.h"

#define BUFFERS_MAX 1000

static struct harness harness;
static struct bound_buffer buffers[BUFFERS_MAX];
static size_t buffer_count;

__attribute__((always_inline)) static inline VkBuffer create_vertex_buffer(VkDeviceSize size)
{
    const VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                     .size = size,
                                     .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT};
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(harness.device, &info, NULL, &buffer)); // the creation
    return buffer;
}

__attribute__((noinline)) static void add_buffer(VkDeviceSize size, const char *name)
{
    require(buffer_count < BUFFERS_MAX);
    struct bound_buffer *made = &buffers[buffer_count++];
    made->buffer = create_vertex_buffer(size); // the inlined call
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(harness.device, made->buffer, &needs);
    made->memory = memory_allocate(&harness, needs.size, 0); // the allocation
    assert_vk(vkBindBufferMemory(harness.device, made->buffer, made->memory, 0));
    PFN_vkVoidFunction set_name = vkGetInstanceProcAddr(harness.instance, "vkSetDebugUtilsObjectNameEXT");
    const VkDebugUtilsObjectNameInfoEXT info = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                                VK_OBJECT_TYPE_BUFFER, (uint64_t)made->buffer, name};
    assert_vk(((PFN_vkSetDebugUtilsObjectNameEXT)set_name)(harness.device, &info));
}

static void free_all(void)
{
    while (buffer_count > 0)
        bound_buffer_destroy(&harness, &buffers[--buffer_count]);
}

__attribute__((noinline)) static void draw_frame(void)
{
    add_buffer(64 * KIB, "particles (leaked each frame)"); // the leak
    usleep(5000);
}

static void run_frames(int count, void (*draw)(void))
{
    // One line of source gets two addresses, which must still be one call site.
#pragma GCC unroll 2
    for (int i = 0; i < count; i++)
        draw();
}

int main(int argc, char **argv)
{
    require(argc >= 3);
    bool is_validated = strcmp(argv[2], "validated") == 0;
    harness_open(&harness,
                 &(struct harness_options){.layer = LAYER_BY_SWITCHES,
                                           .validation = is_validated ? VALIDATION_ABOVE : VALIDATION_OFF,
                                           .instance_extensions = NAMES(VK_EXT_DEBUG_UTILS_EXTENSION_NAME)});
    for (int i = 0; i < 40; i++)
        add_buffer(2 * MIB, "level texture staging");
    free_all();
    for (int i = 0; i < 120; i++)
        add_buffer(128 * KIB, "static mesh");
    void (*run)(int, void (*)(void)) = run_frames;
    if (argc > 3) {
        void *plugin = dlopen(argv[3], RTLD_NOW), *symbol = plugin ? dlsym(plugin, "run_frames") : NULL;
        require(symbol);
        memcpy(&run, &symbol, sizeof run);
    }
    run((int)strtol(argv[1], NULL, 10), draw_frame);

    if (strcmp(argv[2], "abort") == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        abort();
    }
    if (is_validated || strcmp(argv[2], "tidy") == 0)
        free_all();
    if (strcmp(argv[2], "exit") != 0)
        harness_close(&harness);
    return EXIT_SUCCESS;
}
