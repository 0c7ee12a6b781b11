#include "tests/drivers/loads.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include "tests/support/random.h"

#define RESOURCES_MAX 3000
#define SURVIVORS 750
#define REPLACEMENTS 6
#define BATCH_SIZE 50
#define LEVEL_SIZE (320 * MIB)

// The single sizes are just past an alignment that some image needs, or just past a part of a block.
const struct load loads[] = {
    {"buffers of 4 KiB to 4 MiB", LOAD_BUFFERS, 4, 4096, false},
    {"buffers of 4 to 64 KiB", LOAD_BUFFERS, 4, 64, false},
    {"buffers of 256 to 512 KiB", LOAD_BUFFERS, 256, 512, false},
    {"buffers of 4 KiB", LOAD_BUFFERS, 4, 4, false},
    {"buffers of 68 KiB", LOAD_BUFFERS, 68, 68, false},
    {"buffers of 260 KiB", LOAD_BUFFERS, 260, 260, false},
    {"buffers of 1,028 KiB", LOAD_BUFFERS, 1028, 1028, false},
    {"buffers of 2,052 KiB", LOAD_BUFFERS, 2052, 2052, false},
    {"buffers of 4 MiB", LOAD_BUFFERS, 4096, 4096, false},
    {"textures of 4 KiB to 4 MiB", LOAD_TEXTURES, 4, 4096, false},
    {"textures of 68 KiB", LOAD_TEXTURES, 68, 68, false},
    {"textures of 260 KiB", LOAD_TEXTURES, 260, 260, false},
    {"BC7 textures, 512 × 512", LOAD_COMPRESSED_TEXTURES, 256, 256, false},
    {"BC7 textures, 1,024 × 1,024", LOAD_COMPRESSED_TEXTURES, 1024, 1024, false},
    {"render targets, 512 × 512", LOAD_RENDER_TARGETS, 1024, 1024, false},
    {"all kinds, 4 KiB to 2 MiB", LOAD_MIXED, 4, 2048, false},
    {"the same, queried 50 at a time", LOAD_MIXED, 4, 2048, true},
};
const size_t load_count = COUNT_OF(loads);

struct resource {
    VkBuffer buffer;
    VkImage image;
    VkMemoryRequirements needs;
    VkDeviceMemory memory;
};

struct run {
    const struct load *load;
    struct rig rig;
    struct random random;
    VkDeviceSize idle_usage; // the driver's own objects
    VkDeviceSize bytes_drawn;
    uint64_t allocations;
    uint32_t count;
    struct resource resources[RESOURCES_MAX];
};

VkDeviceSize growth_bound(VkDeviceSize alone)
{
    return alone * 112 / 100 + 4 * MIB;
}

VkDeviceSize shrinkage_bound(VkDeviceSize alone)
{
    return alone * 140 / 100 + 8 * MIB;
}

static VkDeviceSize size_draw(struct run *run)
{
    double share = random_below(&run->random, 1 << 20) / (double)(1 << 20);
    double least = run->load->least_kib;
    return (VkDeviceSize)(1024 * least * pow(run->load->most_kib / least, share));
}

static VkImageCreateInfo image_describe(enum load_kind kind, VkDeviceSize size)
{
    bool compressed = kind == LOAD_COMPRESSED_TEXTURES;
    uint32_t side = (uint32_t)sqrt((double)size / (compressed ? 1 : 4));
    VkImageCreateInfo info = rig_image_info(side, side);
    info.usage =
        VK_IMAGE_USAGE_SAMPLED_BIT |
        (kind == LOAD_RENDER_TARGETS ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT : VK_IMAGE_USAGE_TRANSFER_DST_BIT);
    if (compressed) {
        info.format = VK_FORMAT_BC7_UNORM_BLOCK;
        info.mipLevels = 32 - (uint32_t)__builtin_clz(side);
    }
    return info;
}

static struct resource resource_create(struct run *run)
{
    enum load_kind kind = run->load->kind;
    if (kind == LOAD_MIXED)
        kind = (enum load_kind)random_below(&run->random, LOAD_MIXED);
    VkDeviceSize size = size_draw(run);
    run->bytes_drawn += size;
    struct resource resource = {0};
    if (kind == LOAD_BUFFERS) {
        resource.buffer = buffer_create(&run->rig.harness, size, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
        resource.needs = rig_buffer_needs(&run->rig, resource.buffer);
    } else {
        VkImageCreateInfo info = image_describe(kind, size);
        resource.image = rig_image_create(&run->rig, &info);
        resource.needs = rig_image_needs(&run->rig, resource.image);
    }
    return resource;
}

static void resource_bind(struct run *run, struct resource *resource)
{
    const struct harness *harness = &run->rig.harness;
    uint32_t type = memory_type_find(harness, resource->needs.memoryTypeBits, MEMORY_DEVICE);
    resource->memory = memory_allocate(harness, resource->needs.size, type);
    run->allocations++;
    assert_vk(resource->buffer ? vkBindBufferMemory(harness->device, resource->buffer, resource->memory, 0)
                               : vkBindImageMemory(harness->device, resource->image, resource->memory, 0));
}

static void resource_destroy(const struct run *run, const struct resource *resource)
{
    vkDestroyBuffer(run->rig.device, resource->buffer, NULL);
    vkDestroyImage(run->rig.device, resource->image, NULL);
    vkFreeMemory(run->rig.device, resource->memory, NULL);
}

static struct run *run_start(const struct load *load, enum harness_layer layer)
{
    struct run *run = calloc(1, sizeof *run);
    require(run);
    run->load = load;
    VkPhysicalDeviceFeatures2 features = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                          .features.textureCompressionBC = VK_TRUE};
    rig_open(&run->rig, &(struct rig_options){
                            .harness = {.layer = layer,
                                        .validation = layer == LAYER_OFF ? VALIDATION_OFF : VALIDATION_BELOW,
                                        .device_next = &features}});
    run->idle_usage = run->rig.gpu->heap_usage(run->rig.device) - rig_counters(&run->rig).held_bytes;
    return run;
}

static VkDeviceSize run_held(const struct run *run)
{
    return run->rig.gpu->heap_usage(run->rig.device) - run->idle_usage;
}

static struct footprint run_footprint(const struct run *run, VkDeviceSize alone)
{
    return (struct footprint){.alone = alone,
                              .layer = run_held(run),
                              .allocations = run->allocations,
                              .driver_allocations = rig_calls(&run->rig, TEST_GPU_ALLOCATE_MEMORY)};
}

static void run_finish(struct run *run)
{
    for (uint32_t i = 0; i < run->count; i++)
        resource_destroy(run, &run->resources[i]);
    rig_close(&run->rig);
    free(run);
}

// Gives one more resource its memory. False once the load is complete.
static bool run_grow(struct run *run, VkDeviceSize most_bytes)
{
    if (run->allocations == run->count) {
        if (run->count == RESOURCES_MAX || run->bytes_drawn >= most_bytes)
            return false;
        for (uint32_t i = 0; i < (run->load->in_batches ? BATCH_SIZE : 1); i++)
            run->resources[run->count++] = resource_create(run);
    }
    resource_bind(run, &run->resources[run->allocations]);
    return true;
}

static int64_t growth_excess(const struct footprint *footprint)
{
    return (int64_t)footprint->layer - (int64_t)growth_bound(footprint->alone);
}

struct footprint load_grow(const struct load *load, struct footprint *worst)
{
    VkDeviceSize alone[RESOURCES_MAX + 1] = {0};
    struct run *run = run_start(load, LAYER_OFF);
    while (run_grow(run, GIB))
        alone[run->allocations] = run_held(run);
    require(alone[run->allocations] >= run->bytes_drawn * 9 / 10); // or the driver does not count its memory
    run_finish(run);

    run = run_start(load, LAYER_ON_UNAWARE);
    struct footprint now = {0};
    while (run_grow(run, GIB)) {
        now = run_footprint(run, alone[run->allocations]);
        if (run->allocations == 1 || growth_excess(&now) > growth_excess(worst))
            *worst = now;
    }
    run_finish(run);
    return now;
}

bool load_can_shrink(const struct load *load)
{
    return load->least_kib <= 512;
}

static void run_shuffle(struct run *run)
{
    for (uint32_t i = run->count; i > 1; i--) {
        struct resource *other = &run->resources[random_below(&run->random, i)], held = *other;
        *other = run->resources[i - 1];
        run->resources[i - 1] = held;
    }
}

static struct footprint shrink(const struct load *load, enum harness_layer layer, VkDeviceSize alone)
{
    struct run *run = run_start(load, layer);
    while (run_grow(run, VK_WHOLE_SIZE))
        continue;
    run_shuffle(run);
    while (run->count > SURVIVORS)
        resource_destroy(run, &run->resources[--run->count]);
    for (uint32_t round = 0; round < REPLACEMENTS; round++) {
        run_shuffle(run);
        for (struct resource *resource = run->resources; resource < run->resources + SURVIVORS; resource++) {
            resource_destroy(run, resource);
            *resource = resource_create(run);
            resource_bind(run, resource);
        }
    }
    struct footprint footprint = run_footprint(run, alone);
    VkMemoryRequirements needs = run->resources[0].needs;
    VkDeviceSize stride = (needs.size + needs.alignment - 1) & ~(needs.alignment - 1);
    footprint.cannot_be_packed = load->least_kib == load->most_kib &&
                                 RESOURCES_MAX * stride > growth_bound(RESOURCES_MAX * needs.size);
    run_finish(run);
    return footprint;
}

struct footprint load_shrink(const struct load *load)
{
    return shrink(load, LAYER_ON_UNAWARE, shrink(load, LAYER_OFF, 0).layer);
}

static struct footprint replay(const struct trace *trace, enum harness_layer layer, VkDeviceSize alone)
{
    struct run *run = run_start(NULL, layer);
    VkDeviceMemory *memories = calloc(trace->id_count, sizeof *memories);
    require(memories);
    VkDeviceSize peak = 0;
    for (const struct trace_event *event = trace->events; event < trace->events + trace->event_count;
         event++) {
        if (event->size == 0) {
            vkFreeMemory(run->rig.device, memories[event->id], NULL);
            continue;
        }
        memories[event->id] = memory_allocate(&run->rig.harness, event->size, 0);
        run->allocations++;
        VkDeviceSize held = run_held(run);
        peak = held > peak ? held : peak;
    }
    struct footprint footprint = run_footprint(run, alone);
    footprint.layer = peak;
    free(memories);
    run_finish(run);
    return footprint;
}

struct footprint load_trace(const struct trace *trace)
{
    return replay(trace, LAYER_ON_UNAWARE, replay(trace, LAYER_OFF, 0).layer);
}

struct level {
    const struct rig *rig;
    VkDeviceSize piece;
    uint32_t type;
    bool mapped;
    VkResult result;
};

// Twice, since a load that comes back teaches the layer to keep its blocks.
static void *level_run(void *argument)
{
    struct level *level = argument;
    VkDevice device = level->rig->device;
    for (int round = 0; round < 2; round++) {
        VkDeviceMemory memories[LEVEL_SIZE / (256 * KIB)];
        uint32_t count = 0;
        while (count < LEVEL_SIZE / level->piece && level->result == VK_SUCCESS) {
            void *pointer;
            level->result =
                memory_try_allocate(&level->rig->harness, level->piece, level->type, NULL, &memories[count]);
            if (level->result != VK_SUCCESS)
                break;
            if (level->mapped)
                level->result = vkMapMemory(device, memories[count], 0, VK_WHOLE_SIZE, 0, &pointer);
            count++;
        }
        while (count > 0)
            vkFreeMemory(device, memories[--count], NULL);
    }
    return NULL;
}

void load_level_twice(const struct rig *rig, VkDeviceSize piece, VkMemoryPropertyFlags flags)
{
    struct level level = {rig, piece, memory_type_find(&rig->harness, UINT32_MAX, flags),
                          flags == MEMORY_HOST, VK_SUCCESS};
    // On a thread that then ends, as a loader's does.
    pthread_t thread;
    require(pthread_create(&thread, NULL, level_run, &level) == 0);
    pthread_join(thread, NULL);
    assert_vk(level.result);
    assert_true(rig_counters(rig).peak_held_bytes >= LEVEL_SIZE);
}
