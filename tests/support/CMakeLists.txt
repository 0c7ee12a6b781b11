add_library(test_support STATIC check.c files.c harness.c host_heap.c random.c resources.c)
target_link_libraries(test_support PUBLIC PkgConfig::CMOCKA PkgConfig::VULKAN PkgConfig::JANSSON Threads::Threads
                                          ${CMAKE_DL_LIBS})
if(VMA_TEST_HAS_SHIM)
    add_dependencies(test_support shim_supplement)
endif()
add_library(test_trace STATIC trace.c) # apart, since the benchmarks of speed do without cmocka

vma_add_conformance_test(harness DRIVERS ${VMA_TEST_SOFTWARE_DRIVERS})
