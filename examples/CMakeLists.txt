# Each example is one file, plus the set-up that they share. The tests run them all.
add_library(example_setup STATIC setup.c)
target_link_libraries(example_setup PUBLIC PkgConfig::VULKAN)

function(vma_add_example name)
    add_executable(example_${name} ${name}.c)
    target_link_libraries(example_${name} PRIVATE example_setup)
    # They need no more than revision 1. Built with its header, they show that programs of that time still work.
    target_include_directories(example_${name} BEFORE PRIVATE ${PROJECT_SOURCE_DIR}/tests/extension/revision1)
    vma_add_driver_test(NAME example.${name} COMMAND example_${name} DRIVERS lavapipe discrete mobile
                        ENVIRONMENT ${VMA_TEST_PIN_DRIVER})
endfunction()

foreach(name cache defragment_memory defragment_passes defragment_resources ring statistics upload)
    vma_add_example(${name})
endforeach()

# A project of its own, which tests/embedded builds. This only gives the linters its flags.
add_library(example_game OBJECT EXCLUDE_FROM_ALL game/game.c game/gpu.c)
