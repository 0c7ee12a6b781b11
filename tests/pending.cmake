# Tests of what the layer does not do yet, as regular expressions. Only `ctest -C pending` runs them.
# When the list is empty, delete this file and the lines in support/register.cmake that use it.
set(VMA_TEST_PENDING
    drivers.budget.*
    drivers.count.*
    drivers.full_heap.*
    drivers.host_image_copy.*
    drivers.idle.*
    drivers.video_session.*
    drivers.waits.*
    drivers.zeros.*
)

function(configurations_of_test test result)
    set(${result} "" PARENT_SCOPE)
    foreach(pattern ${VMA_TEST_PENDING})
        if(test MATCHES "^${pattern}$")
            set(${result} CONFIGURATIONS pending PARENT_SCOPE)
        endif()
    endforeach()
endfunction()
