# What every target of a Windows build needs.

# Windows 10. Without -static, a program would need MinGW's own DLLs beside it.
add_compile_definitions(_WIN32_WINNT=0x0A00 WIN32_LEAN_AND_MEAN __USE_MINGW_ANSI_STDIO=1)
add_link_options(-static)
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
    add_compile_options(-fno-omit-frame-pointer) # by which Windows walks a 32-bit stack
endif()
if(NOT VMA_LAYER_JANSSON_SOURCE)
    message(FATAL_ERROR "A Windows build links jansson in: set VMA_LAYER_JANSSON_SOURCE to its source folder.")
endif()

# Vulkan's headers serve every system, but the others in /usr/include must stay out of sight.
find_path(VMA_LAYER_VULKAN_HEADERS vulkan/vulkan_core.h NO_CMAKE_FIND_ROOT_PATH
          HINTS $ENV{VULKAN_SDK}/include PATHS /usr/include REQUIRED)
file(COPY ${VMA_LAYER_VULKAN_HEADERS}/vulkan ${VMA_LAYER_VULKAN_HEADERS}/vk_video
     DESTINATION ${PROJECT_BINARY_DIR}/vulkan-headers FILES_MATCHING PATTERN *.h)
include_directories(SYSTEM ${PROJECT_BINARY_DIR}/vulkan-headers)
