// The processor time and memory of `vma-layer report`, for real dumps of ever more resources.
// Usage: bench_report TOOL SCRATCH_FILE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/resources.h"

#define BUFFER_BYTES 256
#define ROUNDS 3
#define STEMS 200

static const char *const counts[] = {"10000", "100000", "1000000"};
static const struct {
    const char *title, *buffers_in_allocation;
} scenes[] = {{"4,096 in each allocation", "4096"}, {"an allocation each", "1"}};

// Every buffer has a name of its own, and all are leaked.
static int play_scene(uint32_t count, uint32_t buffers_in_allocation)
{
    static struct harness harness;
    harness_open(&harness,
                 &(struct harness_options){.layer = LAYER_BY_SWITCHES,
                                           .instance_extensions = NAMES(VK_EXT_DEBUG_UTILS_EXTENSION_NAME)});
    PFN_vkVoidFunction set_name = vkGetInstanceProcAddr(harness.instance, "vkSetDebugUtilsObjectNameEXT");
    VkDeviceMemory memory = VK_NULL_HANDLE;
    for (uint32_t i = 0; i < count; i++) {
        if (i % buffers_in_allocation == 0)
            memory = memory_allocate(&harness, (VkDeviceSize)buffers_in_allocation * BUFFER_BYTES, 0);
        VkBuffer buffer = buffer_create(&harness, BUFFER_BYTES, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
        assert_vk(
            vkBindBufferMemory(harness.device, buffer, memory, i % buffers_in_allocation * BUFFER_BYTES));
        char name[32];
        snprintf(name, sizeof name, "mesh_%c%c_%u", 'g' + i % STEMS / 20, 'g' + i % STEMS % 20, i);
        const VkDebugUtilsObjectNameInfoEXT info = {.sType =
                                                        VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                                    .objectType = VK_OBJECT_TYPE_BUFFER,
                                                    .objectHandle = (uint64_t)buffer,
                                                    .pObjectName = name};
        assert_vk(((PFN_vkSetDebugUtilsObjectNameEXT)set_name)(harness.device, &info));
    }
    harness_close(&harness);
    return EXIT_SUCCESS;
}

struct cost {
    double milliseconds, mebibytes;
};

static struct cost run_measured(const char *const *arguments)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        execv(arguments[0], (char *const *)arguments);
        _exit(EXIT_FAILURE);
    }
    int status;
    struct rusage usage;
    require(child > 0 && wait4(child, &status, 0, &usage) == child && status == 0);
    return (struct cost){(double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1e3 +
                             (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e3,
                         (double)usage.ru_maxrss / 1024};
}

static struct cost measure_report(const char *tool, const char *dump)
{
    struct cost best = {0};
    for (int round = 0; round < ROUNDS; round++) {
        struct cost cost = run_measured(NAMES(tool, "report", dump, "-o", "/dev/null"));
        best = round == 0 || cost.milliseconds < best.milliseconds ? cost : best;
    }
    return best;
}

int main(int argc, char **argv)
{
    if (argc == 4)
        return play_scene((uint32_t)strtoul(argv[2], NULL, 10), (uint32_t)strtoul(argv[3], NULL, 10));
    require(argc == 3);
    const char *tool = argv[1], *dump = argv[2];
    puts("\n| `report`, buffers | dump, MiB | time, ms | ÷ row above | memory, MiB | ÷ row above |\n"
         "|---|--:|--:|--:|--:|--:|");
    for (size_t scene = 0; scene < COUNT_OF(scenes); scene++) {
        struct cost above = {0};
        for (size_t i = 0; i < COUNT_OF(counts); i++) {
            run_measured(NAMES(tool, "run", "--quiet", "--stats", dump, "--", argv[0], "scene", counts[i],
                               scenes[scene].buffers_in_allocation));
            struct stat status;
            require(stat(dump, &status) == 0);
            struct cost cost = measure_report(tool, dump);
            printf("| %s, %s | %.1f | ", counts[i], scenes[scene].title,
                   (double)status.st_size / (double)MIB);
            if (i == 0)
                printf("%.0f | | %.0f | |\n", cost.milliseconds, cost.mebibytes);
            else
                printf("%.0f | %.1f | %.0f | %.1f |\n", cost.milliseconds,
                       cost.milliseconds / above.milliseconds, cost.mebibytes,
                       cost.mebibytes / above.mebibytes);
            above = cost;
        }
    }
    return unlink(dump) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
