# The programs are the system's, so they load a sanitized layer only with the sanitizer's runtime preloaded.
set(labels unsanitized)
if(VMA_LAYER_SANITIZE STREQUAL thread)
    set(labels long)
    set(option --thread-sanitizer)
endif()
foreach(program glmark2 sdl3 vkmark libplacebo ffmpeg gstreamer gtk4 vkcube)
    vma_add_driver_test(NAME programs.${program} LABELS programs ${labels}
                        COMMAND ${VMA_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/compare.py ${program} ${option})
endforeach()
vma_add_driver_test(NAME programs.overlays LABELS programs unsanitized
                    COMMAND ${VMA_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/overlays.py)
if(NOT VMA_LAYER_SANITIZE)
    foreach(program dxvk qt)
        vma_add_driver_test(NAME programs.${program} LABELS programs large
                            COMMAND ${VMA_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/compare.py ${program})
    endforeach()
    vma_add_driver_test(NAME programs.chromium LABELS long
                        COMMAND ${VMA_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/compare.py chromium)
endif()

vma_add_driver_test(NAME programs.demo LABELS programs ENVIRONMENT ${VMA_TEST_PIN_DRIVER}
                    COMMAND ${VMA_TEST_PYTHON} ${PROJECT_SOURCE_DIR}/examples/demo/compare.py ${VMA_TEST_PREFIX}
                            $<TARGET_FILE:demo>)
set_tests_properties(programs.demo.lavapipe PROPERTIES
                     PASS_REGULAR_EXPRESSION "asked for +100,000 +100,000\ndriver allocations +100,000 +[0-9][0-9]?\n")
