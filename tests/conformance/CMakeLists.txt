# Tests through the real loader with the installed layer. One line for each program.
vma_add_conformance_test(capacity DRIVERS lavapipe swiftshader mobile ${VMA_TEST_SHIMMED_DRIVERS})
vma_add_conformance_test(concurrency DRIVERS lavapipe swiftshader discrete ${VMA_TEST_SHIMMED_DRIVERS} LABELS threads)
vma_add_conformance_test(driver_traffic LIBRARIES test_rig DRIVERS ${VMA_TEST_SIMULATED_DRIVERS} ${VMA_TEST_SHIMMED_DRIVERS})
vma_add_conformance_test(heap_limit DRIVERS lavapipe swiftshader discrete ${VMA_TEST_SHIMMED_DRIVERS})
vma_add_conformance_test(real_routes DRIVERS ${VMA_TEST_REAL_DRIVERS})
vma_add_conformance_test(switches DRIVERS lavapipe ENVIRONMENT VMA_LAYER_LOG_LEVEL=info)
vma_add_conformance_test(validation)
add_subdirectory(simulated)
