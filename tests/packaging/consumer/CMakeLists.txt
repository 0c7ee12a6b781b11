# Another project, which uses the installed header.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C)

find_package(vma-layer 0.1 REQUIRED)
add_executable(consumer consumer.c)
target_link_libraries(consumer PRIVATE vma-layer::headers)
