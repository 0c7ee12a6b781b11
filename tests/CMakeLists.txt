include(support/register.cmake)
add_subdirectory(support)

foreach(part unit config gpu conformance defragment extension torture programs cli packaging bench)
    if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${part}/CMakeLists.txt)
        add_subdirectory(${part})
    endif()
endforeach()
