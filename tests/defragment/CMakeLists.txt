add_executable(test_planner test_planner.c planner_scene.c)
target_link_libraries(test_planner PRIVATE allocator PkgConfig::CMOCKA)
add_test(NAME unit.planner COMMAND test_planner)
set_tests_properties(unit.planner PROPERTIES LABELS unit TIMEOUT 300)
