vma_add_driver_test(NAME packaging.installed_files LABELS unsanitized
                    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_installed_files.sh)
vma_add_driver_test(NAME packaging.two_installations LABELS unsanitized
                    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_two_installations.sh)

# Never built here: it gives the linters this file's flags.
add_library(packaging_consumer OBJECT EXCLUDE_FROM_ALL consumer/consumer.c)
