add_executable(subject subject.c)
target_link_libraries(subject PRIVATE test_support Threads::Threads)

# The leaking program after an edit: other lines, other addresses and other compiler flags.
set(leaky_source ${PROJECT_SOURCE_DIR}/tests/tracker/leaky.c)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${leaky_source})
file(READ ${leaky_source} text)
file(GENERATE OUTPUT leaky.c CONTENT "\n\n\n${text}")
add_executable(leaky_edited ${CMAKE_CURRENT_BINARY_DIR}/leaky.c)
target_compile_options(leaky_edited PRIVATE -O0 -g)
target_link_libraries(leaky_edited PRIVATE test_support ${CMAKE_DL_LIBS})
target_link_options(leaky_edited PRIVATE LINKER:--build-id)

add_executable(test_timeline test_timeline.c ${PROJECT_SOURCE_DIR}/layer/features/statistics/timeline.c)
target_link_libraries(test_timeline PRIVATE test_support)
add_test(NAME cli.timeline COMMAND test_timeline)
set_tests_properties(cli.timeline PROPERTIES LABELS unit)

# `tests` is a Python module, or one class of it.
function(add_cli_test name tests)
    vma_add_driver_test(NAME cli.${name} COMMAND ${VMA_TEST_PYTHON} -B -m unittest ${tests} LABELS cli TIMEOUT 120
                        ENVIRONMENT PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR} VMA_TEST_SUBJECT=$<TARGET_FILE:subject>
                                    VMA_TEST_LEAKY=$<TARGET_FILE:leaky> VMA_TEST_LEAKY_EDITED=$<TARGET_FILE:leaky_edited>
                        ${ARGN})
endfunction()

add_cli_test(usage test_usage)
add_cli_test(foreign test_foreign)
add_cli_test(run test_run LABELS threads ENVIRONMENT ${VMA_TEST_PIN_DRIVER}) # for doctor
add_cli_test(diff test_diff)
add_cli_test(trace test_trace)
add_cli_test(leaks test_leaks)
add_cli_test(failures test_failures.Failures)
add_cli_test(endings test_failures.Endings LABELS threads)
add_cli_test(failures_on_hardware test_failures.Hardware DRIVERS discrete)
add_cli_test(monitor test_monitor LABELS threads)
add_cli_test(defragmentation test_defragmentation DRIVERS discrete)
add_cli_test(page test_page)
add_cli_test(page_resources test_page_resources.Generated LABELS unsanitized)
add_cli_test(page_of_runs test_page_resources.Recorded LABELS unsanitized)
add_cli_test(stats_file test_stats_file.Files LABELS threads)
add_cli_test(stats_contents test_stats_file.Contents DRIVERS lavapipe discrete)
