add_library(test_support STATIC check.c files.c harness.c host_heap.c random.c resources.c)
target_link_libraries(test_support PUBLIC PkgConfig::CMOCKA PkgConfig::VULKAN PkgConfig::JANSSON Threads::Threads
                                          ${CMAKE_DL_LIBS})
if(VMA_TEST_HAS_SHIM)
    add_dependencies(test_support shim_supplement)
endif()

vma_add_conformance_test(harness DRIVERS ${VMA_TEST_SOFTWARE_DRIVERS})
