find_program(VMA_TEST_GLSLANG glslangValidator REQUIRED)
# add_shader(name source [option...]) makes name.h, which defines the array `name`.
function(add_shader name source)
    add_custom_command(OUTPUT ${name}.h DEPENDS ${source}
                       COMMAND ${VMA_TEST_GLSLANG} --quiet -V --target-env vulkan1.2 ${ARGN} --vn ${name} -o ${name}.h
                               ${CMAKE_CURRENT_SOURCE_DIR}/${source})
    set(shaders ${shaders} ${name}.h PARENT_SCOPE)
endfunction()

add_shader(copy_shader copy.comp)
add_shader(capture_shader capture.vert)
foreach(route UNIFORM STORAGE UNIFORM_TEXEL STORAGE_TEXEL ADDRESS)
    add_shader(access_${route} access.comp -D${route})
endforeach()

add_library(auto_defragment_scene STATIC accessor.c gate.c reader.c scene.c ${shaders})
target_include_directories(auto_defragment_scene SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(auto_defragment_scene PUBLIC test_rig)

function(vma_add_auto_defragment_test name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" LABELS)
    add_executable(test_auto_${name} test_${name}.c)
    target_link_libraries(test_auto_${name} PRIVATE auto_defragment_scene)
    vma_add_driver_test(NAME auto_defragment.${name} COMMAND test_auto_${name} DRIVERS ${arg_UNPARSED_ARGUMENTS}
                        LABELS conformance sparse ${arg_LABELS})
endfunction()

vma_add_auto_defragment_test(moves lavapipe discrete rdna3)
vma_add_auto_defragment_test(pins lavapipe discrete)
vma_add_auto_defragment_test(not_coherent mobile)
vma_add_auto_defragment_test(binds lavapipe discrete)
vma_add_auto_defragment_test(queues discrete LABELS threads)
vma_add_auto_defragment_test(faults discrete)
vma_add_auto_defragment_test(usages lavapipe rdna3)
vma_add_auto_defragment_test(late_binds discrete)
vma_add_auto_defragment_test(footprint lavapipe discrete)
vma_add_auto_defragment_test(families rdna3 navi31 polaris10 nvk)
vma_add_auto_defragment_test(spills discrete rdna3)

if(TARGET test_engine)
    add_executable(test_auto_engine test_engine.c)
    target_link_libraries(test_auto_engine PRIVATE test_engine)
    vma_add_driver_test(NAME auto_defragment.engine COMMAND test_auto_engine DRIVERS navi21 nvk)
endif()
