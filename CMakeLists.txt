cmake_minimum_required(VERSION 3.21)
project(vma-layer VERSION 0.1.0 DESCRIPTION "Pooled GPU memory for unmodified Vulkan programs" LANGUAGES C)

option(VMA_LAYER_BUILD_TESTS "Build the tests, examples and benchmarks" OFF)
option(VMA_LAYER_BUILD_EMBEDDED "Build the static library, for programs that link the allocator" ON)
option(VMA_LAYER_BUILD_DEMO "Build the demo program, even without the tests" OFF)
option(VMA_LAYER_WERROR "Treat warnings as errors" OFF)
set(VMA_LAYER_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
if(WIN32)
    set(VMA_LAYER_PLATFORM windows)
    include(packaging/windows/settings.cmake)
else()
    set(VMA_LAYER_PLATFORM posix)
endif()

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 PROJECT_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes
                    -Wformat=2 -Wundef -Wvla $<$<BOOL:${VMA_LAYER_WERROR}>:-Werror>)
if(VMA_LAYER_SANITIZE)
    add_compile_options(-fsanitize=${VMA_LAYER_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
    add_link_options(-fsanitize=${VMA_LAYER_SANITIZE})
endif()

# Project headers are included by their path from here, so that a reader sees which part they belong to.
include_directories(${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)

include(packaging/jansson.cmake)
add_subdirectory(allocator)
add_subdirectory(layer)
add_subdirectory(manifest)
add_subdirectory(cli)
add_subdirectory(packaging)

if(VMA_LAYER_BUILD_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()

if(NOT WIN32 AND (VMA_LAYER_BUILD_DEMO OR VMA_LAYER_BUILD_TESTS))
    add_subdirectory(examples/demo)
endif()
