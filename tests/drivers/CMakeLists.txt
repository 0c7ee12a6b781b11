# That a program is no worse off with the layer than on the driver alone, mostly on RADV and NVK.

# add_drivers_test(name DRIVERS driver... ...) registers test_name.c as "drivers.name.driver".
function(add_drivers_test name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "LIBRARY" "ARGUMENTS")
    add_executable(test_${name} test_${name}.c)
    target_link_libraries(test_${name} PRIVATE test_rig ${arg_LIBRARY})
    vma_add_driver_test(NAME drivers.${name} COMMAND test_${name} ${arg_ARGUMENTS} ${arg_UNPARSED_ARGUMENTS})
endfunction()

set(shimmed ${VMA_TEST_SHIMMED_DRIVERS})
file(GLOB traces CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/bench/traces/*.trace)

add_library(test_loads STATIC loads.c)
target_link_libraries(test_loads PUBLIC test_rig test_trace m)

add_drivers_test(budget DRIVERS discrete navi21 nvk)
add_drivers_test(compaction DRIVERS mobile LABELS threads)
add_drivers_test(count DRIVERS discrete nvk)
add_drivers_test(fixed_pool DRIVERS discrete ${shimmed})
add_drivers_test(full_heap DRIVERS discrete navi21)
add_drivers_test(growth LIBRARY test_loads DRIVERS ${shimmed})
add_drivers_test(idle LIBRARY test_loads DRIVERS discrete navi21 LABELS threads)
add_drivers_test(late_binds DRIVERS discrete rdna3 ${shimmed} LABELS sparse)
add_drivers_test(overflow DRIVERS discrete rdna3 navi21 nvk)
add_drivers_test(requirements DRIVERS ${shimmed})
add_drivers_test(shrinkage LIBRARY test_loads DRIVERS ${shimmed})
add_drivers_test(small_blocks DRIVERS discrete navi31)
add_drivers_test(take_over DRIVERS discrete mobile navi31 nvk LABELS sparse)
add_drivers_test(traces LIBRARY test_loads DRIVERS ${shimmed} ARGUMENTS ${traces})
add_drivers_test(waits DRIVERS discrete navi21 LABELS threads sparse)
add_drivers_test(zeros DRIVERS navi21 nvk)
foreach(game csgo_linux64 X4)
    add_custom_command(TARGET test_zeros POST_BUILD COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_FILE:test_zeros> ${game})
endforeach()
vma_add_driver_test(NAME drivers.zeros_by_name COMMAND ${CMAKE_CURRENT_BINARY_DIR}/csgo_linux64 --renamed DRIVERS navi21)
vma_add_driver_test(NAME drivers.zeros_by_name COMMAND ${CMAKE_CURRENT_BINARY_DIR}/X4 --renamed DRIVERS nvk)

# These also need headers that are newer than Debian 12's.
if(VMA_TEST_HAS_SHIM)
    add_drivers_test(host_image_copy DRIVERS nvk)
    add_drivers_test(video_session DRIVERS navi31 ENVIRONMENT VMA_TEST_SHIM_VIDEO=1)
endif()

# vma_library is AMD's VMA, which the benchmarks build.
find_path(VMA_LIBRARY_HEADER vk_mem_alloc.h)
if(VMA_TEST_HAS_SHIM AND VMA_LIBRARY_HEADER)
    add_library(test_engine STATIC engine.c)
    target_link_libraries(test_engine PUBLIC test_rig vma_library stdc++)
    add_drivers_test(engine_footprint LIBRARY test_engine DRIVERS ${shimmed})
    add_drivers_test(engine_settings LIBRARY test_engine DRIVERS discrete)
endif()
