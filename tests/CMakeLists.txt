include(support/register.cmake)

# Quicker to compile. The layer and the allocator under test keep their own flags, and so do the benchmarks.
set(release_flags ${CMAKE_C_FLAGS_RELEASE})
string(REPLACE -O3 -O1 CMAKE_C_FLAGS_RELEASE "${release_flags}")
add_subdirectory(support)

if(WIN32)
    foreach(part unit config gpu conformance extension torture windows)
        add_subdirectory(${part})
    endforeach()
    return()
endif()

foreach(part unit config gpu conformance drivers defragment auto_defragment extension embedded torture programs cli
             tracker packaging scripts)
    add_subdirectory(${part})
endforeach()

set(CMAKE_C_FLAGS_RELEASE ${release_flags})
add_subdirectory(bench)

# From here, so that they see how tests are registered.
add_subdirectory(${PROJECT_SOURCE_DIR}/examples ${PROJECT_BINARY_DIR}/examples)
