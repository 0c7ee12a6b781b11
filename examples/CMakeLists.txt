# Each example is one file, plus the set-up that they share. The tests run them all.
add_library(example_setup STATIC setup.c)
target_link_libraries(example_setup PUBLIC PkgConfig::VULKAN)

function(vma_add_example name)
    add_executable(example_${name} ${name}.c)
    target_link_libraries(example_${name} PRIVATE example_setup)
    vma_add_driver_test(NAME example.${name} COMMAND example_${name} DRIVERS lavapipe discrete mobile
                        ENVIRONMENT ${VMA_TEST_PIN_DRIVER})
endfunction()

foreach(name cache defragment_memory defragment_passes defragment_resources ring statistics upload)
    vma_add_example(${name})
endforeach()
