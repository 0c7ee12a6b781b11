add_test(NAME scripts.check_includes COMMAND ${VMA_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/test_check_includes.py)
set_tests_properties(scripts.check_includes PROPERTIES LABELS unsanitized)
