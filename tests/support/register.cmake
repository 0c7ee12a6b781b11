# How tests are registered with ctest. They run against an installed copy of the project, and see neither the
# user's config nor any layer but ours, the validation layer and the simulated GPU.

if(WIN32)
    include(${CMAKE_CURRENT_LIST_DIR}/../windows/register.cmake)
else()
    pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET GLOBAL cmocka)
    pkg_check_modules(VULKAN REQUIRED IMPORTED_TARGET GLOBAL vulkan)
endif()
find_program(VMA_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)

# Under QEMU, the 32-bit loader's readdir overflows on ext4's 64-bit directory offsets and finds no
# manifests. Those of tmpfs fit.
if(WIN32 OR NOT CMAKE_CROSSCOMPILING_EMULATOR)
    set(VMA_TEST_ROOT ${PROJECT_BINARY_DIR})
elseif(NOT EXISTS "${VMA_TEST_ROOT}")
    execute_process(COMMAND mktemp -d /dev/shm/vma-test.XXXXXX OUTPUT_VARIABLE directory
                    OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    set(VMA_TEST_ROOT ${directory} CACHE INTERNAL "")
endif()

set(VMA_TEST_PREFIX ${VMA_TEST_ROOT}/stage)
set(VMA_TEST_HOME ${PROJECT_BINARY_DIR}/tests/home)
set(VMA_TEST_DATA_DIR ${VMA_TEST_ROOT}/tests/share)
set(VMA_TEST_LAYER_DIR ${VMA_TEST_DATA_DIR}/vulkan/explicit_layer.d) # manifests of test-only layers
set(VMA_TEST_SKIP_LOG ${PROJECT_BINARY_DIR}/tests/skipped.txt)
set(VMA_TEST_SUPPORT_DIR ${CMAKE_CURRENT_LIST_DIR})

set(VMA_TEST_SOFTWARE_DRIVERS lavapipe swiftshader)
set(VMA_TEST_SHIMMED_DRIVERS navi31 navi21 polaris10 nvk) # RADV and NVK with no GPU, which execute nothing
set(VMA_TEST_REAL_DRIVERS ${VMA_TEST_SOFTWARE_DRIVERS} ${VMA_TEST_SHIMMED_DRIVERS})
set(VMA_TEST_SIMULATED_DRIVERS discrete integrated mobile) # values of VMA_TEST_GPU
set(VMA_TEST_ALL_DRIVERS ${VMA_TEST_REAL_DRIVERS} ${VMA_TEST_SIMULATED_DRIVERS})

if(WIN32)
    set(icd_architecture ${CMAKE_HOST_SYSTEM_PROCESSOR})
elseif(CMAKE_SIZEOF_VOID_P EQUAL 4)
    set(icd_architecture i686)
else()
    set(icd_architecture ${CMAKE_SYSTEM_PROCESSOR})
    find_file(VMA_TEST_ICD_swiftshader vk_swiftshader_icd.json PATHS /usr/lib/chromium)
endif()
find_file(VMA_TEST_LAVAPIPE_MANIFEST NAMES lvp_icd.${icd_architecture}.json lvp_icd.json
          PATHS /usr/share/vulkan/icd.d REQUIRED)
# The copy lets these tests run in the Debian 13 root too, where the manifest has another name.
set(VMA_TEST_ICD_lavapipe ${PROJECT_BINARY_DIR}/tests/lavapipe.json)
configure_file(${VMA_TEST_LAVAPIPE_MANIFEST} ${VMA_TEST_ICD_lavapipe} COPYONLY)
find_file(VMA_TEST_VALIDATION_MANIFEST VkLayer_khronos_validation.json
          PATHS /usr/share/vulkan/explicit_layer.d REQUIRED)
file(COPY ${VMA_TEST_VALIDATION_MANIFEST} DESTINATION ${VMA_TEST_LAYER_DIR})

include(${CMAKE_CURRENT_LIST_DIR}/shim.cmake)

# The environment for a program without the harness, in which the loader would unload the driver. TSan then stops,
# and LeakSanitizer reports an allocation that lavapipe keeps in a global on some processors.
if(VMA_LAYER_SANITIZE)
    set(VMA_TEST_PIN_DRIVER LD_PRELOAD=libvulkan_lvp.so ASAN_OPTIONS=verify_asan_link_order=0)
endif()

# This file comes before the machine's own in the layer's search order.
file(WRITE ${VMA_TEST_HOME}/.config/vma-layer/config.json "{}\n")

add_test(NAME install COMMAND ${CMAKE_COMMAND} -DBUILD=${PROJECT_BINARY_DIR} -DPREFIX=${VMA_TEST_PREFIX}
                              -DSKIP_LOG=${VMA_TEST_SKIP_LOG} -P ${VMA_TEST_SUPPORT_DIR}/stage.cmake)
set_tests_properties(install PROPERTIES FIXTURES_SETUP installed)

# ctest counts a program with some skipped cases as passed, so it prints their reasons when it ends.
file(WRITE ${PROJECT_BINARY_DIR}/CTestCustom.cmake
     "set(CTEST_CUSTOM_POST_TEST \"sh ${VMA_TEST_SUPPORT_DIR}/print_skips.sh ${VMA_TEST_SKIP_LOG}\")\n")

# Registers a test that only says why it cannot run.
function(vma_add_skipped_test name reason)
    add_test(NAME ${name} COMMAND sh -c [[echo "SKIPPED $0: $1" | tee -a "$2"; exit 77]]
                                  ${name} "${reason}" ${VMA_TEST_SKIP_LOG})
    set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 FIXTURES_REQUIRED installed LABELS "${ARGN}")
endfunction()

# Sanitizers and emulation make a test ten times slower, so ./dev leaves some of its drivers out by these labels.
# Between them, the discrete and mobile profiles take every path through the layer.
function(labels_of_driver driver drivers result)
    set(labels ${ARGN})
    list(GET drivers 0 first)
    if(NOT driver STREQUAL first)
        list(APPEND labels further_driver)
    endif()
    if(NOT driver MATCHES "^(discrete|mobile)$" AND ("discrete" IN_LIST drivers OR "mobile" IN_LIST drivers)
       AND NOT "every_driver" IN_LIST labels)
        list(APPEND labels easier_driver)
    endif()
    if(driver STREQUAL "mobile" AND "discrete" IN_LIST drivers AND NOT "every_driver" IN_LIST labels)
        list(REMOVE_ITEM labels threads)
    endif()
    set(${result} ${labels} PARENT_SCOPE)
endfunction()

# vma_add_driver_test(NAME name COMMAND command... [DRIVERS driver...] [LABELS label...]
#                     [ENVIRONMENT KEY=value...] [TIMEOUT seconds])
# Registers "name.driver" for each driver, by default lavapipe alone. Exit status 77 is a skip.
function(vma_add_driver_test)
    cmake_parse_arguments(PARSE_ARGV 0 arg "" "NAME;TIMEOUT" "COMMAND;DRIVERS;LABELS;ENVIRONMENT")
    if(NOT arg_DRIVERS)
        set(arg_DRIVERS lavapipe)
    endif()
    if(NOT arg_TIMEOUT)
        set(arg_TIMEOUT 300)
    endif()
    if(WIN32)
        vma_adapt_to_windows(${arg_NAME} arg_DRIVERS arg_ENVIRONMENT)
    endif()
    foreach(driver ${arg_DRIVERS})
        set(test ${arg_NAME}.${driver})
        labels_of_driver(${driver} "${arg_DRIVERS}" labels ${arg_LABELS})
        if(driver IN_LIST VMA_TEST_SHIMMED_DRIVERS)
            if(NOT VMA_TEST_HAS_SHIM)
                continue()
            endif()
            set(icd ${VMA_TEST_ICD_${driver}})
            set(profile ${VMA_TEST_SHIM_${driver}})
            list(APPEND labels shim)
        elseif(driver IN_LIST VMA_TEST_SOFTWARE_DRIVERS)
            set(icd ${VMA_TEST_ICD_${driver}})
            set(profile "")
        else()
            set(icd ${VMA_TEST_ICD_lavapipe})
            set(profile VMA_TEST_GPU=${driver})
        endif()
        if(NOT icd)
            vma_add_skipped_test(${test} "no ${driver} for this architecture is installed" ${labels})
            continue()
        endif()
        # TSan misses the unlocks in lavapipe 25's LLVM, so its lock-order check reports them and then overflows.
        # intercept_tls_get_addr: GCC 12's runtime guesses the size of a loaded library's thread-local data from its
        # address, and after a wrong guess the leak check crashes.
        set(environment
            VMA_TEST_NAME=${test} VMA_TEST_DRIVER=${driver} VMA_TEST_PREFIX=${VMA_TEST_PREFIX}
            VMA_TEST_SKIP_LOG=${VMA_TEST_SKIP_LOG} VK_ICD_FILENAMES=${icd} ${profile}
            XDG_DATA_DIRS=${VMA_TEST_PREFIX}/share:${VMA_TEST_DATA_DIR}
            XDG_DATA_HOME=${VMA_TEST_HOME}/.local/share XDG_CONFIG_HOME=${VMA_TEST_HOME}/.config
            XDG_CONFIG_DIRS=${VMA_TEST_HOME}/.config XDG_CACHE_HOME=${VMA_TEST_HOME}/.cache
            LSAN_OPTIONS=suppressions=${VMA_TEST_SUPPORT_DIR}/leak.supp:print_suppressions=0:intercept_tls_get_addr=0
            TSAN_OPTIONS=suppressions=${VMA_TEST_SUPPORT_DIR}/thread.supp:allocator_may_return_null=1:detect_deadlocks=0
            ASAN_OPTIONS=allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 ${arg_ENVIRONMENT})
        set(command ${arg_COMMAND})
        list(POP_FRONT command program)
        if(TARGET ${program})
            set(program ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${program}>)
        endif()
        add_test(NAME ${test}
                 COMMAND sh ${VMA_TEST_SUPPORT_DIR}/isolate.sh ${environment} ${program} ${command})
        set_tests_properties(${test} PROPERTIES FIXTURES_REQUIRED installed SKIP_RETURN_CODE 77
                                                TIMEOUT ${arg_TIMEOUT} LABELS "${labels}")
    endforeach()
endfunction()

if(NOT VMA_TEST_HAS_SHIM AND NOT WIN32)
    vma_add_skipped_test(shim "RADV and NVK need Debian 13's mesa-drm-shim and a 64-bit build without sanitizers")
endif()

# vma_add_conformance_test(name [SOURCES file...] [LIBRARIES target...] [DRIVERS driver...] ...)
# Builds the cmocka program test_name, by default from test_name.c, and registers "conformance.name.driver",
# by default for every driver. Other arguments are those of vma_add_driver_test.
function(vma_add_conformance_test name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "TIMEOUT" "SOURCES;LIBRARIES;DRIVERS;LABELS;ENVIRONMENT")
    if(arg_TIMEOUT)
        list(PREPEND arg_TIMEOUT TIMEOUT)
    endif()
    if(NOT arg_SOURCES)
        set(arg_SOURCES test_${name}.c)
    endif()
    if(NOT arg_DRIVERS)
        set(arg_DRIVERS ${VMA_TEST_ALL_DRIVERS})
    endif()
    add_executable(test_${name} ${arg_SOURCES})
    target_link_libraries(test_${name} PRIVATE test_support ${arg_LIBRARIES})
    vma_add_driver_test(NAME conformance.${name} COMMAND test_${name} DRIVERS ${arg_DRIVERS}
                        LABELS conformance ${arg_LABELS} ENVIRONMENT ${arg_ENVIRONMENT} ${arg_TIMEOUT})
endfunction()
