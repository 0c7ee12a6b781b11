find_program(VMA_TEST_GLSLANG glslangValidator REQUIRED)
add_custom_command(OUTPUT copy_shader.h DEPENDS copy.comp
                   COMMAND ${VMA_TEST_GLSLANG} --quiet -V --target-env vulkan1.2 --vn copy_shader -o copy_shader.h
                           ${CMAKE_CURRENT_SOURCE_DIR}/copy.comp)

add_library(auto_defragment_scene STATIC gate.c reader.c scene.c copy_shader.h)
target_include_directories(auto_defragment_scene SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(auto_defragment_scene PUBLIC test_rig)

function(vma_add_auto_defragment_test name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" LABELS)
    add_executable(test_auto_${name} test_${name}.c)
    target_link_libraries(test_auto_${name} PRIVATE auto_defragment_scene)
    vma_add_driver_test(NAME auto_defragment.${name} COMMAND test_auto_${name} DRIVERS ${arg_UNPARSED_ARGUMENTS}
                        LABELS conformance sparse ${arg_LABELS})
endfunction()

vma_add_auto_defragment_test(moves lavapipe discrete)
vma_add_auto_defragment_test(pins lavapipe discrete)
vma_add_auto_defragment_test(not_coherent mobile)
vma_add_auto_defragment_test(binds lavapipe discrete)
vma_add_auto_defragment_test(queues discrete LABELS threads)
vma_add_auto_defragment_test(faults discrete)
