#include "layer/auto_defragment/chain_sizes.h"

#include <vulkan/vk_layer.h>

#define KNOWN(type, structure)                                                                               \
    {                                                                                                        \
        VK_STRUCTURE_TYPE_##type, sizeof(structure)                                                          \
    }

static const struct {
    VkStructureType type;
    size_t size;
} known[] = {
    KNOWN(LOADER_DEVICE_CREATE_INFO, VkLayerDeviceCreateInfo),
    KNOWN(DEVICE_GROUP_DEVICE_CREATE_INFO, VkDeviceGroupDeviceCreateInfo),
    KNOWN(DEVICE_PRIVATE_DATA_CREATE_INFO, VkDevicePrivateDataCreateInfo),
    KNOWN(PHYSICAL_DEVICE_16BIT_STORAGE_FEATURES, VkPhysicalDevice16BitStorageFeatures),
    KNOWN(PHYSICAL_DEVICE_8BIT_STORAGE_FEATURES, VkPhysicalDevice8BitStorageFeatures),
    KNOWN(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR,
          VkPhysicalDeviceAccelerationStructureFeaturesKHR),
    KNOWN(PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES, VkPhysicalDeviceBufferDeviceAddressFeatures),
    KNOWN(PHYSICAL_DEVICE_DESCRIPTOR_INDEXING_FEATURES, VkPhysicalDeviceDescriptorIndexingFeatures),
    KNOWN(PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES, VkPhysicalDeviceDynamicRenderingFeatures),
    KNOWN(PHYSICAL_DEVICE_EXTENDED_DYNAMIC_STATE_FEATURES_EXT,
          VkPhysicalDeviceExtendedDynamicStateFeaturesEXT),
    KNOWN(PHYSICAL_DEVICE_FEATURES_2, VkPhysicalDeviceFeatures2),
    KNOWN(PHYSICAL_DEVICE_HOST_QUERY_RESET_FEATURES, VkPhysicalDeviceHostQueryResetFeatures),
    KNOWN(PHYSICAL_DEVICE_IMAGELESS_FRAMEBUFFER_FEATURES, VkPhysicalDeviceImagelessFramebufferFeatures),
    KNOWN(PHYSICAL_DEVICE_IMAGE_ROBUSTNESS_FEATURES, VkPhysicalDeviceImageRobustnessFeatures),
    KNOWN(PHYSICAL_DEVICE_INLINE_UNIFORM_BLOCK_FEATURES, VkPhysicalDeviceInlineUniformBlockFeatures),
    KNOWN(PHYSICAL_DEVICE_MAINTENANCE_4_FEATURES, VkPhysicalDeviceMaintenance4Features),
    KNOWN(PHYSICAL_DEVICE_MEMORY_PRIORITY_FEATURES_EXT, VkPhysicalDeviceMemoryPriorityFeaturesEXT),
    KNOWN(PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT, VkPhysicalDeviceMeshShaderFeaturesEXT),
    KNOWN(PHYSICAL_DEVICE_MULTIVIEW_FEATURES, VkPhysicalDeviceMultiviewFeatures),
    KNOWN(PHYSICAL_DEVICE_PIPELINE_CREATION_CACHE_CONTROL_FEATURES,
          VkPhysicalDevicePipelineCreationCacheControlFeatures),
    KNOWN(PHYSICAL_DEVICE_PRIVATE_DATA_FEATURES, VkPhysicalDevicePrivateDataFeatures),
    KNOWN(PHYSICAL_DEVICE_PROTECTED_MEMORY_FEATURES, VkPhysicalDeviceProtectedMemoryFeatures),
    KNOWN(PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR, VkPhysicalDeviceRayQueryFeaturesKHR),
    KNOWN(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR, VkPhysicalDeviceRayTracingPipelineFeaturesKHR),
    KNOWN(PHYSICAL_DEVICE_SAMPLER_YCBCR_CONVERSION_FEATURES, VkPhysicalDeviceSamplerYcbcrConversionFeatures),
    KNOWN(PHYSICAL_DEVICE_SCALAR_BLOCK_LAYOUT_FEATURES, VkPhysicalDeviceScalarBlockLayoutFeatures),
    KNOWN(PHYSICAL_DEVICE_SEPARATE_DEPTH_STENCIL_LAYOUTS_FEATURES,
          VkPhysicalDeviceSeparateDepthStencilLayoutsFeatures),
    KNOWN(PHYSICAL_DEVICE_SHADER_ATOMIC_INT64_FEATURES, VkPhysicalDeviceShaderAtomicInt64Features),
    KNOWN(PHYSICAL_DEVICE_SHADER_DEMOTE_TO_HELPER_INVOCATION_FEATURES,
          VkPhysicalDeviceShaderDemoteToHelperInvocationFeatures),
    KNOWN(PHYSICAL_DEVICE_SHADER_DRAW_PARAMETERS_FEATURES, VkPhysicalDeviceShaderDrawParametersFeatures),
    KNOWN(PHYSICAL_DEVICE_SHADER_FLOAT16_INT8_FEATURES, VkPhysicalDeviceShaderFloat16Int8Features),
    KNOWN(PHYSICAL_DEVICE_SHADER_INTEGER_DOT_PRODUCT_FEATURES,
          VkPhysicalDeviceShaderIntegerDotProductFeatures),
    KNOWN(PHYSICAL_DEVICE_SHADER_SUBGROUP_EXTENDED_TYPES_FEATURES,
          VkPhysicalDeviceShaderSubgroupExtendedTypesFeatures),
    KNOWN(PHYSICAL_DEVICE_SHADER_TERMINATE_INVOCATION_FEATURES,
          VkPhysicalDeviceShaderTerminateInvocationFeatures),
    KNOWN(PHYSICAL_DEVICE_SUBGROUP_SIZE_CONTROL_FEATURES, VkPhysicalDeviceSubgroupSizeControlFeatures),
    KNOWN(PHYSICAL_DEVICE_SYNCHRONIZATION_2_FEATURES, VkPhysicalDeviceSynchronization2Features),
    KNOWN(PHYSICAL_DEVICE_TEXTURE_COMPRESSION_ASTC_HDR_FEATURES,
          VkPhysicalDeviceTextureCompressionASTCHDRFeatures),
    KNOWN(PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, VkPhysicalDeviceTimelineSemaphoreFeatures),
    KNOWN(PHYSICAL_DEVICE_UNIFORM_BUFFER_STANDARD_LAYOUT_FEATURES,
          VkPhysicalDeviceUniformBufferStandardLayoutFeatures),
    KNOWN(PHYSICAL_DEVICE_VARIABLE_POINTERS_FEATURES, VkPhysicalDeviceVariablePointersFeatures),
    KNOWN(PHYSICAL_DEVICE_VULKAN_1_1_FEATURES, VkPhysicalDeviceVulkan11Features),
    KNOWN(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, VkPhysicalDeviceVulkan12Features),
    KNOWN(PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, VkPhysicalDeviceVulkan13Features),
    KNOWN(PHYSICAL_DEVICE_VULKAN_MEMORY_MODEL_FEATURES, VkPhysicalDeviceVulkanMemoryModelFeatures),
    KNOWN(PHYSICAL_DEVICE_ZERO_INITIALIZE_WORKGROUP_MEMORY_FEATURES,
          VkPhysicalDeviceZeroInitializeWorkgroupMemoryFeatures),
};

size_t chain_size_of(VkStructureType type)
{
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (known[i].type == type)
            return known[i].size;
    return 0;
}
