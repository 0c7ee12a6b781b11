# A project of its own, which links an installed vma-layer. Copy this folder anywhere, and then:
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && build/game
cmake_minimum_required(VERSION 3.21)
project(game LANGUAGES C)

find_package(vma-layer 0.1 REQUIRED)
find_path(VULKAN_INCLUDE_DIR vulkan/vulkan_core.h HINTS $ENV{VULKAN_SDK}/include REQUIRED)

add_executable(game game.c gpu.c)
target_include_directories(game SYSTEM PRIVATE ${VULKAN_INCLUDE_DIR})
target_link_libraries(game PRIVATE vma-layer::embedded ${CMAKE_DL_LIBS})
