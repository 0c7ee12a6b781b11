# Shared with the command-line tool.
add_library(platform STATIC platform_posix.c log.c)
target_link_libraries(platform PUBLIC Threads::Threads)

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/config/CMakeLists.txt)
    add_subdirectory(config)
endif()
