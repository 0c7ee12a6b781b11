// Tries each link from the installed files to a GPU with the layer on, and gives the mend for a broken one.
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/dump_file.h"
#include "cli/installation.h"
#include "cli/output.h"
#include "cli/platform.h"
#include "cli/registration.h"
#include "layer/base/config/heaps.h"
#include "layer/base/config/load.h"
#include "layer/base/path.h"

#define LAYER_EXTENSION "VK_VMA_memory_allocator"
#ifdef _WIN32
#define LOADER_LIBRARY "vulkan-1.dll"
#define LOADER_MEND "install your GPU's driver, which brings it"
#define DRIVER_HINT ""
#define INSTALLATION_MEND "unpack the whole zip again"
#define HIDING_VARIABLES "VK_LOADER_LAYERS_DISABLE, or see the notes above"
#else
#define LOADER_LIBRARY "libvulkan.so.1"
#define LOADER_MEND "install it; on Debian and Ubuntu the package is libvulkan1"
#define DRIVER_HINT " (on Debian and Ubuntu, mesa-vulkan-drivers)"
#define INSTALLATION_MEND "install the package, or run 'cmake --install'"
#define HIDING_VARIABLES "VK_LOADER_LAYERS_DISABLE and VK_IMPLICIT_LAYER_PATH"
#endif

#define MAX_GPUS 16
#define MAX_LISTED 1024 // layers, or extensions of one GPU

// The loader is opened at run time, so that the tool starts, and can say so, where there is none.
#define VULKAN(instance, name) ((PFN_##name)get_instance_proc(instance, #name))
static PFN_vkGetInstanceProcAddr get_instance_proc;

enum verdict {
    OK,
    NOTE,
    PROBLEM,
    MEND,
};

static unsigned problem_count;

PRINTF_LIKE(2, 3)
static void say(enum verdict verdict, const char *format, ...)
{
    static const char *const labels[] = {"ok", "note", "PROBLEM", "  mend:"};
    char line[2 * PLATFORM_PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    printf("%-8s%s\n", labels[verdict], output_disarm(line));
    problem_count += verdict == PROBLEM;
}

static void check_library(const char *data_directory, unsigned bits)
{
    bool native = bits == 8 * sizeof(void *);
    char manifest[MANIFEST_PATH_MAX];
    if (!installation_manifest(data_directory, true, bits, manifest)) {
        say(native ? PROBLEM : NOTE, "no layer for %u-bit programs is installed beside this tool", bits);
        say(MEND, "for such programs, install the %u-bit build under the same prefix", bits);
        return;
    }
    FILE *file = os_open_file(manifest, "r");
    json_t *root = file ? json_loadf(file, 0, NULL) : NULL;
    if (file)
        fclose(file);
    const char *named = member_text(json_object_get(root, "layer"), "library_path");
    char library[2 * MANIFEST_PATH_MAX];
    int directory_length = path_is_absolute(named) ? 0 : (int)(path_last_part(manifest) - manifest);
    snprintf(library, sizeof library, "%.*s%s", directory_length, manifest, named);

    unsigned earlier_problems = problem_count;
    char resolved[PLATFORM_PATH_MAX];
    if (!*named)
        say(PROBLEM, "%s is damaged", manifest);
    else if (!os_resolve_path(library, resolved))
        say(PROBLEM, "%s names a library that is missing: %s", manifest, named);
    else if (native && !os_open_library(resolved))
        say(PROBLEM, "the layer cannot be loaded: %s", os_library_error());
    else
        say(OK, "%u-bit layer: %s", bits, resolved);
    if (problem_count > earlier_problems)
        say(MEND, "install vma-layer again, with the libraries that it depends on");
    json_decref(root);
}

static void check_config(struct config *config)
{
    static struct config_details details;
    if (config_load(&(struct config_request){0}, config, &details) == VK_SUCCESS) {
        say(OK, "config: %s", *details.file ? details.file : "none, so the defaults apply");
    } else {
        say(PROBLEM, "%s", details.messages.error);
        say(MEND, "correct it, and confirm with 'vma-layer check'; until then programs cannot start with the "
                  "layer");
        *config = (struct config){0};
    }
    for (uint32_t i = 0; i < details.messages.warning_count && i < CONFIG_MAX_WARNINGS; i++)
        say(NOTE, "%s", details.messages.warnings[i]);
}

static bool open_loader(void)
{
    void *loader = os_open_library(LOADER_LIBRARY);
    if (loader)
        get_instance_proc = (PFN_vkGetInstanceProcAddr)os_find_function(loader, "vkGetInstanceProcAddr");
    if (!get_instance_proc) {
        say(PROBLEM, "there is no Vulkan loader: %s", os_library_error());
        say(MEND, LOADER_MEND);
        return false;
    }
    uint32_t version = VK_API_VERSION_1_0;
    if (VULKAN(NULL, vkEnumerateInstanceVersion))
        VULKAN(NULL, vkEnumerateInstanceVersion)(&version);
    say(OK, "Vulkan loader %u.%u.%u", VK_API_VERSION_MAJOR(version), VK_API_VERSION_MINOR(version),
        VK_API_VERSION_PATCH(version));
    return true;
}

static uint32_t times_listed(const char *name)
{
    static VkLayerProperties layers[MAX_LISTED];
    uint32_t count = MAX_LISTED, times = 0;
    if (VULKAN(NULL, vkEnumerateInstanceLayerProperties)(&count, layers) < 0)
        count = 0;
    for (uint32_t i = 0; i < count; i++)
        times += strcmp(layers[i].layerName, name) == 0;
    return times;
}

#ifdef _WIN32

static void check_registration(const struct registration *registration, bool machine)
{
    if (registration->is_ours)
        say(OK, "registered for %s", machine ? "the machine" : "this user");
    if (!*registration->other)
        return;
    say(NOTE,
        os_file_exists(registration->other)
            ? "another installation is registered, so a program may get that version: %s"
            : "the registry names a manifest that is gone: %s",
        registration->other);
    say(MEND, "'vma-layer install%s' puts this one in its place", machine ? " --machine" : "");
}

static void check_discovery(const char *data_directory)
{
    struct registration user = registration_read(data_directory, false);
    struct registration machine = registration_read(data_directory, true);
    check_registration(&user, false);
    check_registration(&machine, true);
    if (times_listed(IMPLICIT_LAYER_NAME) > 0) {
        say(OK, "the loader finds the layer, so VMA_LAYER_ENABLE=1 switches it on");
    } else if (!user.is_ours) {
        say(NOTE, "the loader finds the layer only under 'vma-layer run'");
        say(MEND, "to use VMA_LAYER_ENABLE=1 alone, run 'vma-layer install'");
    }
    if (machine.is_ours)
        return;
    say(NOTE,
        "a program that is run as an administrator%s does not get the layer, even under 'vma-layer run': its "
        "loader ignores the user's registry, VK_LAYER_PATH and VK_ADD_LAYER_PATH",
        os_is_elevated() ? ", as this one is," : "");
    say(MEND, "start it as an ordinary user, or run 'vma-layer install --machine' as an administrator");
}

#else

static void check_discovery(const char *data_directory)
{
    if (times_listed(LAYER_NAME) > 1) {
        say(NOTE, "the loader lists the layer more than once, so a program may get another version, or two");
        say(MEND, "remove all installations but the newest; VK_LOADER_DEBUG=layer has the loader name their "
                  "manifests");
    }
    if (times_listed(IMPLICIT_LAYER_NAME) > 0) {
        say(OK, "the loader finds the layer, so VMA_LAYER_ENABLE=1 switches it on");
        return;
    }
    say(NOTE, "the loader finds the layer only under 'vma-layer run'");
    say(MEND, "to use VMA_LAYER_ENABLE=1 alone, add %s to XDG_DATA_DIRS, or install under ~/.local",
        data_directory);
}

#endif

// Returns NULL, and no GPUs, on failure.
static VkInstance open_instance(VkPhysicalDevice gpus[MAX_GPUS], uint32_t *count)
{
    const VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    VkInstance instance = NULL;
    *count = MAX_GPUS;
    if (VULKAN(NULL, vkCreateInstance)(&info, NULL, &instance) != VK_SUCCESS)
        instance = NULL;
    if (!instance || VULKAN(instance, vkEnumeratePhysicalDevices)(instance, count, gpus) < 0)
        *count = 0;
    return instance;
}

static void close_instance(VkInstance instance)
{
    if (instance)
        VULKAN(instance, vkDestroyInstance)(instance, NULL);
}

static void describe_gpu(VkInstance instance, VkPhysicalDevice gpu, uint32_t position,
                         const struct config *config)
{
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    VULKAN(instance, vkGetPhysicalDeviceProperties)(gpu, &properties);
    VULKAN(instance, vkGetPhysicalDeviceMemoryProperties)(gpu, &memory);
    const VkPhysicalDeviceLimits *limits = &properties.limits;
    say(OK, "GPU: %s, Vulkan %u.%u", properties.deviceName, VK_API_VERSION_MAJOR(properties.apiVersion),
        VK_API_VERSION_MINOR(properties.apiVersion));
    printf("          at most %s allocations; granularity %" PRIu64 ", atom %" PRIu64 ", map alignment %zu\n",
           phrase_from_count(limits->maxMemoryAllocationCount).text, limits->bufferImageGranularity,
           limits->nonCoherentAtomSize, limits->minMemoryMapAlignment);
    static struct config own;
    static struct config_details details;
    struct config_request request = {.gpu = &(struct config_gpu){properties.deviceName, position}};
    if (config->depends_on_gpu && config_load(&request, &own, &details) == VK_SUCCESS)
        config = &own;
    struct heap_limits heaps = heap_limits_resolve(config, &memory);
    for (uint32_t index = 0; index < memory.memoryHeapCount; index++) {
        const VkMemoryHeap *heap = &memory.memoryHeaps[index];
        uint64_t limit = heaps.most[index];
        printf("          heap %u: %s, %s, limit %s; types", index, phrase_from_bytes(heap->size).text,
               heap->flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT ? "device_local" : "host",
               limit == UINT64_MAX ? "none" : phrase_from_bytes(limit).text);
        for (uint32_t type = 0; type < memory.memoryTypeCount; type++)
            if (memory.memoryTypes[type].heapIndex == index)
                printf(" %u", type);
        putchar('\n');
    }
    if (heaps.vram != UINT64_MAX)
        printf("          device_local heaps together: limit %s\n", phrase_from_bytes(heaps.vram).text);
    fflush(stdout);
    heap_limits_warn_of_absent(config, properties.deviceName, &memory);
}

static void check_gpus(const struct config *config)
{
    // The driver's own figures, even where the user has the layer on everywhere.
    os_set_variable("VMA_LAYER_DISABLE", "1");
    VkPhysicalDevice gpus[MAX_GPUS];
    uint32_t count;
    VkInstance instance = open_instance(gpus, &count);
    for (uint32_t i = 0; i < count; i++)
        describe_gpu(instance, gpus[i], i, config);
    close_instance(instance);
    os_set_variable("VMA_LAYER_DISABLE", NULL);
    if (count == 0) {
        say(PROBLEM, "Vulkan finds no GPU, even without the layer");
        say(MEND, "install your GPU's Vulkan driver" DRIVER_HINT ", and see that "
                  "VK_ICD_FILENAMES and VK_DRIVER_FILES are unset or right");
    }
}

static void check_layer_starts(const char *data_directory)
{
    static VkExtensionProperties extensions[MAX_LISTED];
    VkPhysicalDevice gpus[MAX_GPUS];
    uint32_t gpu_count = 0;
    VkInstance instance = installation_enable(data_directory) ? open_instance(gpus, &gpu_count) : NULL;
    uint32_t count = MAX_LISTED;
    if (!gpu_count ||
        VULKAN(instance, vkEnumerateDeviceExtensionProperties)(gpus[0], NULL, &count, extensions) < 0)
        count = 0;
    bool active = false;
    for (uint32_t i = 0; i < count; i++)
        active |= strcmp(extensions[i].extensionName, LAYER_EXTENSION) == 0;
    close_instance(instance);
    if (active) {
        say(OK, "the layer starts under 'vma-layer run'");
    } else {
        say(PROBLEM, "the layer does not start under 'vma-layer run'");
        say(MEND, "unset " HIDING_VARIABLES "; VK_LOADER_DEBUG=layer has the "
                  "loader give its reason");
    }
}

int command_doctor(int argc, char **argv)
{
    static const struct option options[] = {OPTIONS_END};
    if (command_next_option(argc, argv, ":h", options) != -1 || optind != argc)
        command_usage_error("doctor takes no arguments");

    char data_directory[PLATFORM_PATH_MAX];
    bool installed = installation_find(data_directory);
    if (installed) {
        check_library(data_directory, 64);
        check_library(data_directory, 32);
    } else {
        say(PROBLEM, "the layer is not installed beside this tool");
        say(MEND, INSTALLATION_MEND);
    }
    if (os_has_variable("VMA_LAYER_DISABLE")) {
        say(PROBLEM, "VMA_LAYER_DISABLE is set, which beats every way of switching the layer on");
        say(MEND, "unset VMA_LAYER_DISABLE");
    }
    static struct config config;
    check_config(&config);
    if (open_loader()) {
        if (installed)
            check_discovery(data_directory);
        check_gpus(&config);
    }
    if (problem_count == 0)
        check_layer_starts(data_directory);
    return problem_count ? EXIT_FAILURE : EXIT_SUCCESS;
}
