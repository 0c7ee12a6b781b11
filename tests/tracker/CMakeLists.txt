# The tracker's own sources, with every call to the C library's allocator going through the test.
set(tracker ${PROJECT_SOURCE_DIR}/layer/features/tracker)
add_executable(test_tracker_records test_records.c ${tracker}/groups.c ${tracker}/growth.c ${tracker}/label.c
               ${tracker}/records.c ${tracker}/series.c ${PROJECT_SOURCE_DIR}/layer/base/handle_map.c
               ${PROJECT_SOURCE_DIR}/allocator/base/host_memory.c ${PROJECT_SOURCE_DIR}/allocator/block/side_table.c
               ${PROJECT_SOURCE_DIR}/allocator/base/runtime_${VMA_LAYER_PLATFORM}.c
               ${tracker}/description.c ${PROJECT_SOURCE_DIR}/layer/core/traits.c
               ${PROJECT_SOURCE_DIR}/tests/support/random.c)
target_link_libraries(test_tracker_records PRIVATE test_support vulkan_tables)
target_link_options(test_tracker_records PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc)
add_test(NAME tracker.records COMMAND test_tracker_records)
set_tests_properties(tracker.records PROPERTIES LABELS unit)

add_executable(test_tracker test_tracker.c)
target_link_libraries(test_tracker PRIVATE extension_client Threads::Threads)
vma_add_driver_test(NAME tracker.device COMMAND test_tracker DRIVERS lavapipe discrete navi31 nvk
                    LABELS conformance threads sparse)

add_executable(test_tracker_bound test_bound.c)
target_link_libraries(test_tracker_bound PRIVATE test_support)
vma_add_driver_test(NAME tracker.bound COMMAND test_tracker_bound LABELS unsanitized)

# Optimised as a real program is, so that it has inlined calls.
add_executable(leaky leaky.c)
target_compile_options(leaky PRIVATE -O2 -g)
target_link_libraries(leaky PRIVATE test_support ${CMAKE_DL_LIBS})
target_link_options(leaky PRIVATE LINKER:--build-id)
vma_add_driver_test(NAME tracker.run COMMAND ${VMA_TEST_PYTHON} -B -m unittest test_resources test_symbols
                    LABELS cli
                    ENVIRONMENT PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}:${PROJECT_SOURCE_DIR}/tests/cli:${PROJECT_SOURCE_DIR}/tests/programs
                                VMA_TEST_LEAKY=$<TARGET_FILE:leaky> VMA_TEST_CXX=${VMA_TEST_CXX}
                                VMA_TEST_SANITIZE=${VMA_LAYER_SANITIZE})
