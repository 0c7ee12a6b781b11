add_executable(test_planner test_planner.c planner_scene.c)
target_link_libraries(test_planner PRIVATE allocator PkgConfig::CMOCKA)
add_test(NAME unit.planner COMMAND test_planner)
set_tests_properties(unit.planner PROPERTIES LABELS unit TIMEOUT 300)

add_library(defragment_world STATIC forms.c shapes.c world.c)
target_link_libraries(defragment_world PUBLIC test_rig)

function(vma_add_defragment_test name)
    add_executable(test_defragment_${name} test_${name}.c)
    target_link_libraries(test_defragment_${name} PRIVATE defragment_world)
    vma_add_driver_test(NAME defragment.${name} COMMAND test_defragment_${name} DRIVERS ${ARGN} LABELS conformance)
endfunction()

vma_add_defragment_test(forms swiftshader ${VMA_TEST_SIMULATED_DRIVERS} LABELS threads)
vma_add_driver_test(NAME defragment.forms COMMAND test_defragment_forms DRIVERS lavapipe discrete-64k LABELS long)
vma_add_defragment_test(passes mobile)
vma_add_defragment_test(obstacles discrete mobile)
vma_add_defragment_test(faults discrete mobile)
