add_library(test_support STATIC check.c files.c harness.c host_heap.c resources.c)
target_link_libraries(test_support PUBLIC PkgConfig::CMOCKA PkgConfig::VULKAN PkgConfig::JANSSON Threads::Threads
                                          ${CMAKE_DL_LIBS})

vma_add_conformance_test(harness DRIVERS ${VMA_TEST_REAL_DRIVERS})
