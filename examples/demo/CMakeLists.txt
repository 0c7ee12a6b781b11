pkg_check_modules(DEMO_VULKAN REQUIRED IMPORTED_TARGET vulkan)
add_executable(demo demo.c)
target_link_libraries(demo PRIVATE PkgConfig::DEMO_VULKAN)
