#include "tests/gpu/profiles.h"

#include <string.h>

#include "tests/gpu/newer_api.h"
#include "tests/gpu/test_gpu.h"

#define KIB ((VkDeviceSize)1024)
#define MIB (1024 * KIB)
#define LOCAL VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
#define VISIBLE VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
#define COHERENT (VISIBLE | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)
#define CACHED VK_MEMORY_PROPERTY_HOST_CACHED_BIT
#define LAZY VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT
#define PROTECTED VK_MEMORY_PROPERTY_PROTECTED_BIT
#define LOCAL_HEAP VK_MEMORY_HEAP_DEVICE_LOCAL_BIT

// Unmappable video memory, system memory, and a small mappable window on the video memory.
#define DISCRETE                                                                                             \
    .device_type = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU, .atom = 64, .map_alignment = 64,                    \
    .allocation_limit = 4096,                                                                                \
    .memory = {4,                                                                                            \
               {{LOCAL, 0}, {COHERENT, 1}, {COHERENT | CACHED, 1}, {LOCAL | COHERENT, 2}},                   \
               3,                                                                                            \
               {{2048 * MIB, LOCAL_HEAP}, {2048 * MIB, 0}, {256 * MIB, LOCAL_HEAP}}}

static const struct profile profiles[] = {
    {.name = "plain", .keeps_driver_properties = true},
    {.name = "transparent", .keeps_driver_properties = true, .is_transparent = true},
    {.name = "discrete", .granularity = 1024, DISCRETE},
    {.name = "discrete-64k", .granularity = 65536, DISCRETE},
    {
        // What the shim cannot do: these alignments and queues on a device that executes.
        .name = "rdna3",
        .device_type = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
        .memory = {4,
                   {{LOCAL, 1}, {COHERENT, 0}, {LOCAL | COHERENT, 1}, {COHERENT | CACHED, 0}},
                   2,
                   {{2048 * MIB, 0}, {2048 * MIB, LOCAL_HEAP}}},
        .granularity = 1,
        .atom = 64,
        .map_alignment = 4096,
        .allocation_limit = UINT32_MAX,
        .is_rdna3 = true,
        .has_sparse_family = true,
    },
    {
        .name = "integrated",
        .device_type = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
        .memory = {3,
                   {{LOCAL, 0}, {LOCAL | COHERENT, 0}, {LOCAL | COHERENT | CACHED, 0}},
                   1,
                   {{2048 * MIB, LOCAL_HEAP}}},
        .granularity = 1,
        .atom = 64,
        .map_alignment = 4096,
        .allocation_limit = UINT32_MAX,
    },
    {
        // The non-coherent type is first, so that a test that takes any mappable type gets the hard one.
        .name = "mobile",
        .device_type = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
        .memory = {3,
                   {{LOCAL | VISIBLE | CACHED, 0}, {LOCAL | COHERENT, 0}, {LOCAL | LAZY, 0}},
                   1,
                   {{1024 * MIB, LOCAL_HEAP}}},
        .granularity = 4096,
        .atom = 256,
        .map_alignment = 64,
        .allocation_limit = 4096,
    },
    {
        // Types that must never be pooled, kept apart because using them takes features that lavapipe lacks.
        .name = "exotic",
        .device_type = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
        .memory = {4,
                   {{LOCAL, 1}, {LOCAL | COHERENT, 0}, {LOCAL | LAZY, 0}, {LOCAL | PROTECTED, 0}},
                   2,
                   {{1024 * MIB, LOCAL_HEAP}, {16 * MIB, LOCAL_HEAP | NEWER_MEMORY_HEAP_TILE_MEMORY_BIT}}},
        .granularity = 128,
        .atom = 64,
        .map_alignment = 64,
        .allocation_limit = 4096,
    },
};

const struct profile *profile_find(const char *name)
{
    for (size_t i = 0; i < sizeof profiles / sizeof *profiles; i++)
        if (strcmp(profiles[i].name, name) == 0)
            return &profiles[i];
    return NULL;
}

uint32_t profile_types_with(const struct profile *profile, VkMemoryPropertyFlags wanted)
{
    uint32_t bits = 0;
    for (uint32_t i = 0; i < profile->memory.memoryTypeCount; i++) {
        const VkMemoryType *type = &profile->memory.memoryTypes[i];
        if ((type->propertyFlags & (wanted | LAZY | PROTECTED)) == wanted &&
            !(profile->memory.memoryHeaps[type->heapIndex].flags & NEWER_MEMORY_HEAP_TILE_MEMORY_BIT))
            bits |= 1u << i;
    }
    return bits;
}

// Sizes are not rounded up to the alignment, as many drivers do: the harder case for a suballocator.
static void alignment_raise(VkMemoryRequirements *requirements, VkDeviceSize alignment)
{
    if (requirements->alignment < alignment)
        requirements->alignment = alignment;
}

static void requirements_make_sparse(VkMemoryRequirements *requirements, VkDeviceSize page)
{
    alignment_raise(requirements, page);
    requirements->size = (requirements->size + requirements->alignment - 1) & ~(requirements->alignment - 1);
}

void profile_adjust_buffer(const struct profile *profile, const VkBufferCreateInfo *info,
                           VkMemoryRequirements *requirements)
{
    if (profile->keeps_driver_properties)
        return;
    requirements->memoryTypeBits = profile_types_with(profile, 0);
    if (info->usage & VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT)
        alignment_raise(requirements, 256);
    if (info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT)
        requirements_make_sparse(requirements, profile->is_rdna3 ? 4 * KIB : TEST_GPU_SPARSE_PAGE);
}

static VkDeviceSize rdna3_image_alignment(const VkImageCreateInfo *info, VkDeviceSize size)
{
    if (size >= 256 * KIB)
        return 256 * KIB;
    return info->samples != VK_SAMPLE_COUNT_1_BIT ? 64 * KIB : 4 * KIB;
}

void profile_adjust_image(const struct profile *profile, const VkImageCreateInfo *info,
                          VkMemoryRequirements *requirements)
{
    if (profile->keeps_driver_properties)
        return;
    bool linear = info->tiling == VK_IMAGE_TILING_LINEAR;
    bool discrete = profile->device_type == VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU && !profile->is_rdna3;
    requirements->memoryTypeBits = profile_types_with(profile, discrete && !linear ? LOCAL : 0);
    if (info->usage & VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT)
        requirements->memoryTypeBits |= profile_types_with(profile, LAZY);

    if (info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT)
        requirements_make_sparse(requirements, TEST_GPU_SPARSE_PAGE);
    else if (linear)
        alignment_raise(requirements, 256);
    else if (profile->is_rdna3)
        alignment_raise(requirements, rdna3_image_alignment(info, requirements->size));
    else if (discrete && info->arrayLayers == TEST_GPU_ODD_LAYERS)
        alignment_raise(requirements, TEST_GPU_ODD_ALIGNMENT);
    else if (discrete && info->samples != VK_SAMPLE_COUNT_1_BIT)
        alignment_raise(requirements, 128 * KIB);
    else
        alignment_raise(requirements, discrete && requirements->size >= 64 * KIB ? 64 * KIB : 4 * KIB);
}
