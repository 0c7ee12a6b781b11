# The config library reads pretended files and variables here, so that even /etc can be tested.
add_library(config_machine STATIC machine.c)
target_link_libraries(config_machine PUBLIC config PkgConfig::JANSSON)
target_link_options(config_machine INTERFACE
                    LINKER:--wrap=platform_read_file,--wrap=platform_environment,--wrap=platform_environment_entry
                    LINKER:--wrap=malloc,--wrap=free,--wrap=json_loads)

foreach(name values files sources agreement fuzz)
    add_executable(test_config_${name} test_${name}.c)
    target_link_libraries(test_config_${name} PRIVATE config_machine test_support)
    add_test(NAME unit.config_${name} COMMAND test_config_${name})
    set_tests_properties(unit.config_${name} PROPERTIES LABELS unit)
endforeach()
target_sources(test_config_fuzz PRIVATE fuzz_target.c)
target_compile_definitions(test_config_agreement PRIVATE SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           MANIFEST_DIR="${PROJECT_BINARY_DIR}/share/vulkan")

# In a directory of its own, since it puts a config beside its executable.
vma_add_conformance_test(config_loader SOURCES test_loader.c DRIVERS lavapipe)
set_target_properties(test_config_loader PROPERTIES RUNTIME_OUTPUT_DIRECTORY loader)
target_compile_definitions(test_config_loader PRIVATE DIRECTORY="${CMAKE_CURRENT_BINARY_DIR}/loader")

add_test(NAME config.schema COMMAND ${VMA_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/test_schema.py)

# With CC=clang and -DCMAKE_C_FLAGS=-fsanitize=fuzzer-no-link: build/tests/config/fuzz_config CORPUS manifest/examples
if(CMAKE_C_FLAGS MATCHES "fuzzer-no-link")
    add_executable(fuzz_config fuzz_target.c)
    target_link_libraries(fuzz_config PRIVATE config_machine)
    target_link_options(fuzz_config PRIVATE -fsanitize=fuzzer)
endif()
