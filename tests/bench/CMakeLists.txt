# The target `bench` builds all that run.sh needs.
add_custom_target(bench)
add_dependencies(bench VkLayer_vma vma-layer VkLayer_vma_test_gpu)

add_executable(bench_report report.c)
target_link_libraries(bench_report PRIVATE test_support)
add_dependencies(bench bench_report)

if(VMA_TEST_HAS_SHIM)
    add_executable(bench_footprint footprint.c)
    target_link_libraries(bench_footprint PRIVATE test_loads)
    add_dependencies(bench bench_footprint)
    foreach(gpu ${VMA_TEST_SHIMMED_DRIVERS})
        string(JOIN "\n" environment VMA_TEST_DRIVER=${gpu} VK_ICD_FILENAMES=${VMA_TEST_ICD_${gpu}} ${VMA_TEST_SHIM_${gpu}})
        file(GENERATE OUTPUT ${gpu}.env CONTENT "${environment}\n")
    endforeach()
endif()

find_path(VMA_LIBRARY_HEADER vk_mem_alloc.h)
if(NOT VMA_LIBRARY_HEADER OR VMA_LAYER_SANITIZE OR CMAKE_CROSSCOMPILING)
    return()
endif()

enable_language(CXX)
add_library(vma_library STATIC vma_library.cpp)
set_target_properties(vma_library PROPERTIES COMPILE_OPTIONS "-O3;-w")
# Device commands from vkGetDeviceProcAddr, as the layer's are: no trampoline for either.
target_compile_definitions(vma_library PRIVATE NDEBUG VMA_STATIC_VULKAN_FUNCTIONS=0 VMA_DYNAMIC_VULKAN_FUNCTIONS=1)

add_library(bench_support STATIC churn.c contender.c measure.c)
target_link_libraries(bench_support PUBLIC vma_library PkgConfig::VULKAN Threads::Threads)

add_executable(bench_allocation main.c memory.c speed.c threads.c)
target_link_libraries(bench_allocation PRIVATE bench_support test_trace)
add_dependencies(bench bench_allocation)

if(TARGET test_engine)
    add_executable(bench_take_over take_over.c)
    target_link_libraries(bench_take_over PRIVATE test_engine)
    add_dependencies(bench bench_take_over)
endif()

add_executable(bench_defragment defragment.c)
target_link_libraries(bench_defragment PRIVATE bench_support)
add_dependencies(bench bench_defragment)

add_executable(bench_auto_defragment auto_defragment.c)
target_link_libraries(bench_auto_defragment PRIVATE bench_support)
add_dependencies(bench bench_auto_defragment)

add_executable(bench_tracking tracking.c)
target_link_libraries(bench_tracking PRIVATE bench_support test_support)
add_dependencies(bench bench_tracking)
