# Both inputs are text that serves every architecture, so a cross build takes the host's.
find_program(VMA_LAYER_PYTHON python3 HINTS /usr/bin NO_CMAKE_FIND_ROOT_PATH REQUIRED)
find_file(VMA_LAYER_VK_XML share/vulkan/registry/vk.xml NO_CMAKE_FIND_ROOT_PATH PATHS /usr)
find_file(VMA_LAYER_ENUM_HELPER include/vulkan/vk_enum_string_helper.h NO_CMAKE_FIND_ROOT_PATH PATHS /usr)
if(NOT EXISTS "${VMA_LAYER_VK_XML}")
    message(FATAL_ERROR "Vulkan's vk.xml was not found. Install libvulkan-dev, or set VMA_LAYER_VK_XML to its path.")
elseif(NOT EXISTS "${VMA_LAYER_ENUM_HELPER}")
    message(FATAL_ERROR "vk_enum_string_helper.h was not found. Install vulkan-utility-libraries-dev (on Debian 12, "
                        "vulkan-validationlayers-dev), or set VMA_LAYER_ENUM_HELPER to its path.")
endif()

function(generate output script input)
    set(script ${PROJECT_SOURCE_DIR}/scripts/${script})
    add_custom_command(OUTPUT ${output} COMMAND ${VMA_LAYER_PYTHON} ${script} ${input} ${output} ${ARGN}
                       DEPENDS ${script} ${input} VERBATIM)
endfunction()
generate(tables.inc generate_tables.py ${VMA_LAYER_VK_XML})
generate(names.inc extract_names.py ${VMA_LAYER_ENUM_HELPER} VkResult VkFormat VkStructureType
         VkMemoryPropertyFlagBits VkMemoryHeapFlagBits VkBufferUsageFlagBits VkImageUsageFlagBits)

add_library(vulkan_tables STATIC names.c names.inc tables.c tables.inc)
target_include_directories(vulkan_tables SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
