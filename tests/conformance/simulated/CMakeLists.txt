# Tests that look at what reaches the driver, through the simulated GPU.
set(profiles ${VMA_TEST_SIMULATED_DRIVERS} discrete-64k rdna3)
find_file(VMA_TEST_VULKAN_REGISTRY vk.xml PATHS /usr/share/vulkan/registry REQUIRED)

vma_add_conformance_test(alignment LIBRARIES test_rig DRIVERS ${profiles})
vma_add_conformance_test(binds LIBRARIES test_rig DRIVERS discrete LABELS sparse)
vma_add_conformance_test(faults LIBRARIES test_rig DRIVERS discrete mobile)
vma_add_conformance_test(guest LIBRARIES test_rig DRIVERS plain LABELS threads)
target_compile_definitions(test_guest PRIVATE VULKAN_REGISTRY="${VMA_TEST_VULKAN_REGISTRY}")
vma_add_conformance_test(handles LIBRARIES test_rig DRIVERS discrete)
vma_add_conformance_test(known_failures LIBRARIES test_rig DRIVERS ${profiles})
vma_add_conformance_test(mapping LIBRARIES test_rig DRIVERS ${profiles})
vma_add_conformance_test(unpooled LIBRARIES test_rig DRIVERS discrete)

if(WIN32)
    return() # the rest is about ELF's one namespace of symbols, and about source text
endif()

pkg_check_modules(JSON_C REQUIRED IMPORTED_TARGET json-c)
add_executable(test_json_c_host test_json_c_host.c)
target_link_libraries(test_json_c_host PRIVATE PkgConfig::JSON_C PkgConfig::CMOCKA PkgConfig::VULKAN ${CMAKE_DL_LIBS})
vma_add_driver_test(NAME conformance.json_c_host COMMAND test_json_c_host LABELS conformance)

add_test(NAME conformance.routes COMMAND ${VMA_TEST_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/check_routes.py
                                         ${VMA_TEST_VULKAN_REGISTRY} ${PROJECT_SOURCE_DIR}/layer/base/commands.def)
set_tests_properties(conformance.routes PROPERTIES LABELS conformance)
