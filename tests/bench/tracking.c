// What track_resources and track_stacks add to a buffer's life: create, ask, bind, name and destroy.
#include <stdio.h>

#include "tests/bench/measure.h"
#include "tests/support/resources.h"

#define LIVE 1000
#define LIVES 100000
#define NAME_COUNT 1024
#define BUFFER_SIZE (4 * KIB)
// Of the program's calls above the one that creates.
#define STACK_DEPTH 20

enum setting {
    OFF,
    RESOURCES,
    STACKS,
    SETTINGS,
};

struct workload {
    const char *name;
    bool names;
    bool allocates;   // memory for each buffer, instead of binding them all to one allocation
    bool has_history; // in every setting
};

static struct {
    struct harness harness;
    VkDeviceMemory chunk, memories[LIVE];
    VkBuffer buffers[LIVE];
    char names[NAME_COUNT][32];
    bool names_them;
    PFN_vkCreateBuffer vkCreateBuffer;
    PFN_vkDestroyBuffer vkDestroyBuffer;
    PFN_vkGetBufferMemoryRequirements vkGetBufferMemoryRequirements;
    PFN_vkBindBufferMemory vkBindBufferMemory;
    PFN_vkAllocateMemory vkAllocateMemory;
    PFN_vkFreeMemory vkFreeMemory;
    PFN_vkSetDebugUtilsObjectNameEXT vkSetDebugUtilsObjectNameEXT;
} run;

static void end_life(uint32_t slot)
{
    run.vkDestroyBuffer(run.harness.device, run.buffers[slot], NULL);
    if (run.memories[slot])
        run.vkFreeMemory(run.harness.device, run.memories[slot], NULL);
    run.buffers[slot] = VK_NULL_HANDLE;
    run.memories[slot] = VK_NULL_HANDLE;
}

static void begin_life(uint32_t slot, const char *name)
{
    static const VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                            .size = BUFFER_SIZE,
                                            .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT};
    VkDevice device = run.harness.device;
    MUST(run.vkCreateBuffer(device, &info, NULL, &run.buffers[slot]));
    VkMemoryRequirements needs;
    run.vkGetBufferMemoryRequirements(device, run.buffers[slot], &needs);
    const VkMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size, 0};
    if (!run.chunk)
        MUST(run.vkAllocateMemory(device, &memory, NULL, &run.memories[slot]));
    MUST(run.vkBindBufferMemory(device, run.buffers[slot], run.chunk ? run.chunk : run.memories[slot],
                                run.chunk ? slot * BUFFER_SIZE : 0));
    const VkDebugUtilsObjectNameInfoEXT label = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                                 VK_OBJECT_TYPE_BUFFER, (uint64_t)run.buffers[slot], name};
    if (run.names_them)
        MUST(run.vkSetDebugUtilsObjectNameEXT(device, &label));
}

__attribute__((noinline)) static double time_lives(uint32_t count, unsigned depth)
{
    if (depth > 0) {
        volatile double time = time_lives(count, depth - 1); // not a tail call
        return time;
    }
    double start = thread_time();
    for (uint32_t life = 0, random = 1; life < count; life++) {
        random = random * 1664525 + 1013904223;
        uint32_t slot = life < LIVE ? life : (random >> 8) % LIVE;
        end_life(slot);
        begin_life(slot, run.names[life % NAME_COUNT]);
    }
    return (thread_time() - start) / count;
}

static double run_round(const struct workload *workload, enum setting setting)
{
    static const char *const configs[] = {
        [OFF] = "{}", [RESOURCES] = "{\"track_resources\": true}", [STACKS] = "{\"track_stacks\": true}"};
    harness_open(&run.harness,
                 &(struct harness_options){.layer = LAYER_ON_UNAWARE,
                                           .config = configs[setting],
                                           .stats_file = workload->has_history,
                                           .instance_extensions = NAMES(VK_EXT_DEBUG_UTILS_EXTENSION_NAME)});
#define LOAD(name) run.name = DEVICE_PROC(&run.harness, name)
    LOAD(vkCreateBuffer);
    LOAD(vkDestroyBuffer);
    LOAD(vkGetBufferMemoryRequirements);
    LOAD(vkBindBufferMemory);
    LOAD(vkAllocateMemory);
    LOAD(vkFreeMemory);
    LOAD(vkSetDebugUtilsObjectNameEXT);
    run.names_them = workload->names;
    run.chunk = workload->allocates ? VK_NULL_HANDLE : memory_allocate(&run.harness, LIVE * BUFFER_SIZE, 0);
    double time = time_lives(LIVES, STACK_DEPTH);
    for (uint32_t slot = 0; slot < LIVE; slot++)
        end_life(slot);
    vkFreeMemory(run.harness.device, run.chunk, NULL);
    harness_close(&run.harness);
    return time;
}

int main(void)
{
    static const struct workload workloads[] = {
        {"in the program's own block", false, false, false},   {"the same, and named", true, false, false},
        {"with an allocation of its own", false, true, false}, {"the same, and named", true, true, false},
        {"the same, with `stats_file`", true, true, true},
    };
    for (unsigned i = 0; i < NAME_COUNT; i++)
        snprintf(run.names[i], sizeof run.names[i], "terrain_%c_patch_%u", 'g' + i % 16, i);
    printf("\n| ns for a buffer's life | untracked | added by `track_resources` | added by "
           "`track_stacks` |\n"
           "|---|--:|--:|--:|\n");
    for (size_t i = 0; i < COUNT_OF(workloads); i++) {
        double times[SETTINGS][ROUNDS], medians[SETTINGS];
        for (unsigned turn = 0; turn < ROUNDS * SETTINGS; turn++)
            times[turn % SETTINGS][turn / SETTINGS] = run_round(&workloads[i], turn % SETTINGS);
        for (unsigned setting = 0; setting < SETTINGS; setting++)
            medians[setting] = percentile(times[setting], ROUNDS, 0.5);
        printf("| %s | %.0f | %.0f | %.0f |\n", workloads[i].name, medians[OFF],
               medians[RESOURCES] - medians[OFF], medians[STACKS] - medians[OFF]);
    }
    return 0;
}
