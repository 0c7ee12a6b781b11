// What the layer generates from vk.xml, and the names that it takes from the validation layers' utilities.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>
#include <vulkan/vk_layer.h>

#include "layer/base/vulkan/names.h"
#include "layer/base/vulkan/tables.h"

#define COLOR VK_IMAGE_ASPECT_COLOR_BIT
#define DEPTH VK_IMAGE_ASPECT_DEPTH_BIT
#define STENCIL VK_IMAGE_ASPECT_STENCIL_BIT
#define TWO_PLANES (VK_IMAGE_ASPECT_PLANE_0_BIT | VK_IMAGE_ASPECT_PLANE_1_BIT)
#define THREE_PLANES (TWO_PLANES | VK_IMAGE_ASPECT_PLANE_2_BIT)

#define assert_size(type, structure)                                                                         \
    assert_int_equal(structure_size(VK_STRUCTURE_TYPE_##type), sizeof(structure))

static void structures_of_every_chain_have_their_size(void **state)
{
    (void)state;
    assert_size(LOADER_DEVICE_CREATE_INFO, VkLayerDeviceCreateInfo);
    assert_size(PHYSICAL_DEVICE_FEATURES_2, VkPhysicalDeviceFeatures2);
    assert_size(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, VkPhysicalDeviceVulkan12Features);
    assert_size(PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT, VkPhysicalDeviceRobustness2FeaturesEXT);
    assert_size(DEVICE_GROUP_DEVICE_CREATE_INFO, VkDeviceGroupDeviceCreateInfo);
    assert_size(MEMORY_DEDICATED_ALLOCATE_INFO, VkMemoryDedicatedAllocateInfo);
    assert_size(IMPORT_MEMORY_FD_INFO_KHR, VkImportMemoryFdInfoKHR);
    assert_size(BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO, VkBufferOpaqueCaptureAddressCreateInfo);
    assert_size(VIDEO_PROFILE_LIST_INFO_KHR, VkVideoProfileListInfoKHR);
    assert_size(IMAGE_FORMAT_LIST_CREATE_INFO, VkImageFormatListCreateInfo);
    assert_size(BIND_IMAGE_PLANE_MEMORY_INFO, VkBindImagePlaneMemoryInfo);
}

static void structures_newer_than_the_oldest_headers_have_their_size(void **state)
{
    (void)state;
    const size_t header = sizeof(VkBaseInStructure), pointer = sizeof(void *);
    assert_int_equal(structure_size((VkStructureType)1000545002), header + pointer);     // bind status
    assert_int_equal(structure_size((VkStructureType)1000470006), header + 8);           // buffer usage 2
    assert_int_equal(structure_size((VkStructureType)1000668001), header + 8);           // image flags 2
    assert_int_equal(structure_size((VkStructureType)1000272000), header + 8 + pointer); // placed maps
}

static void other_structures_have_no_size(void **state)
{
    (void)state;
    assert_int_equal(structure_size((VkStructureType)1999999000), 0);
    // A provisional structure may have another layout in the program's headers than in ours.
    assert_int_equal(structure_size((VkStructureType)1000163000), 0);
#ifndef _WIN32
    assert_int_equal(structure_size(VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR), 0);
#endif
}

// A format's name spells out what the table must say, and the names do not come from our generator.
static void assert_format_matches_name(VkFormat format, const char *name)
{
    uint32_t planes = strstr(name, "_3PLANE") ? 3 : strstr(name, "_2PLANE") ? 2 : 1;
    VkImageAspectFlags aspects = planes == 3 ? THREE_PLANES : planes == 2 ? TWO_PLANES : 0;
    if (strstr(name, "_D16_") || strstr(name, "_D24_") || strstr(name, "_D32_"))
        aspects |= DEPTH;
    if (strstr(name, "_S8_"))
        aspects |= STENCIL;
    struct format_info info = format_info(format);
    assert_int_equal(info.aspects, aspects ? aspects : COLOR);
    assert_int_equal(info.plane_count, planes);
    for (uint32_t plane = 0; plane < planes; plane++) {
        assert_int_equal(info.planes[plane].width_divisor, plane > 0 && !strstr(name, "_444_") ? 2 : 1);
        assert_int_equal(info.planes[plane].height_divisor, plane > 0 && strstr(name, "_420_") ? 2 : 1);
    }
}

static void every_format_is_described_as_its_name_says(void **state)
{
    (void)state;
    uint32_t named = 0;
    for (uint32_t extension = 0; extension < 1000; extension++)
        for (uint32_t offset = 0; offset < (extension ? 64 : 256); offset++) {
            VkFormat format = (VkFormat)(extension ? 1000000000 + 1000 * extension + offset : 1 + offset);
            struct vulkan_name name = format_name(format);
            if (strncmp(name.text, "VK_", 3) == 0) {
                assert_format_matches_name(format, name.text);
                named++;
            }
        }
    assert_in_range(named, 247, 1000); // those of Vulkan 1.3.239
    assert_format_matches_name((VkFormat)1000470000, "VK_FORMAT_A1B5G5R5_UNORM_PACK16");
    assert_format_matches_name((VkFormat)1000470001, "VK_FORMAT_A8_UNORM");
    assert_int_equal(format_info(VK_FORMAT_UNDEFINED).aspects, 0);
    assert_int_equal(format_info((VkFormat)1999999000).aspects, 0);
}

static void values_have_their_name_or_their_number(void **state)
{
    (void)state;
    assert_string_equal(result_name(VK_ERROR_OUT_OF_DEVICE_MEMORY).text, "VK_ERROR_OUT_OF_DEVICE_MEMORY");
    assert_string_equal(result_name((VkResult)-999).text, "VkResult -999");
    assert_string_equal(format_name(VK_FORMAT_BC7_SRGB_BLOCK).text, "VK_FORMAT_BC7_SRGB_BLOCK");
    assert_string_equal(format_name((VkFormat)999).text, "VkFormat 999");
    assert_string_equal(structure_type_name(VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR).text,
                        "VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR");
    assert_string_equal(structure_type_name((VkStructureType)999).text, "VkStructureType 999");
}

static void flags_are_spelled_as_in_the_dump(void **state)
{
    (void)state;
    assert_string_equal(memory_property_names(0x1ff).text,
                        "DEVICE_LOCAL|HOST_VISIBLE|HOST_COHERENT|HOST_CACHED|LAZILY_ALLOCATED|PROTECTED|"
                        "DEVICE_COHERENT_AMD|DEVICE_UNCACHED_AMD|RDMA_CAPABLE_NV");
    assert_string_equal(heap_flag_names(3).text, "DEVICE_LOCAL|MULTI_INSTANCE");
    assert_string_equal(buffer_usage_names(0x82).text, "TRANSFER_DST|VERTEX_BUFFER");
    assert_string_equal(image_usage_names(0x14).text, "SAMPLED|COLOR_ATTACHMENT");
}

static void unknown_flags_come_last_as_a_number(void **state)
{
    (void)state;
    assert_string_equal(memory_property_names(0).text, "0");
    assert_string_equal(heap_flag_names(0x40000000).text, "0x40000000");
    assert_string_equal(memory_property_names(0xc0000002).text, "HOST_VISIBLE|0xc0000000");
    assert_string_equal(buffer_usage_names(UINT64_C(1) << 62 | 1).text, "TRANSFER_SRC|0x4000000000000000");
    struct vulkan_name all = buffer_usage_names(UINT64_MAX);
    assert_non_null(strstr(all.text, "|SHADER_DEVICE_ADDRESS|"));
    assert_int_equal(strlen(strstr(all.text, "|0xffffffff")), strlen("|0x") + 16);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(structures_of_every_chain_have_their_size),
        cmocka_unit_test(structures_newer_than_the_oldest_headers_have_their_size),
        cmocka_unit_test(other_structures_have_no_size),
        cmocka_unit_test(every_format_is_described_as_its_name_says),
        cmocka_unit_test(values_have_their_name_or_their_number),
        cmocka_unit_test(flags_are_spelled_as_in_the_dump),
        cmocka_unit_test(unknown_flags_come_last_as_a_number),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
