# The programs are the system's, so they can load neither a sanitized layer nor one for another architecture.
foreach(program glmark2 sdl3 vkmark libplacebo ffmpeg gstreamer gtk4 vkcube)
    vma_add_driver_test(NAME programs.${program} LABELS programs unsanitized
                        COMMAND ${VMA_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/compare.py ${program})
endforeach()

vma_add_driver_test(NAME programs.demo LABELS programs
                    COMMAND ${VMA_TEST_PYTHON} ${PROJECT_SOURCE_DIR}/examples/demo/compare.py ${VMA_TEST_PREFIX}
                            $<TARGET_FILE:demo>)
set_tests_properties(programs.demo.lavapipe PROPERTIES
                     PASS_REGULAR_EXPRESSION "asked for +100,000 +100,000\ndriver allocations +100,000 +[0-9][0-9]?\n")
