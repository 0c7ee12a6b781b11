# Defines PkgConfig::JANSSON: the system's library, or one that is built here and linked in. Debian's static
# library will not do, since it is not position-independent and needs the newest C library.
set(VMA_LAYER_JANSSON_SOURCE "" CACHE PATH "Source folder of jansson 2.14, to link in instead of the system's")
if(NOT VMA_LAYER_JANSSON_SOURCE)
    pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
    return()
endif()

set(jansson_source ${VMA_LAYER_JANSSON_SOURCE}/src)
if(NOT EXISTS ${jansson_source}/jansson_config.h.in)
    message(FATAL_ERROR "VMA_LAYER_JANSSON_SOURCE is not jansson's source folder: ${VMA_LAYER_JANSSON_SOURCE}")
endif()

# Its own build would spend longer on finding these answers than on compiling, and install its files with ours.
set(json_inline inline)
foreach(feature long_long localeconv atomic_builtins sync_builtins)
    set(json_have_${feature} 1)
endforeach()
configure_file(${jansson_source}/jansson_config.h.in jansson/jansson_config.h @ONLY)
set(jansson_features STDINT_H UNISTD_H FCNTL_H SYS_STAT_H SYS_TIME_H SYS_TYPES_H ATOMIC_BUILTINS)
if(NOT WIN32)
    list(APPEND jansson_features SCHED_H SCHED_YIELD GETPID GETTIMEOFDAY)
endif()
list(TRANSFORM jansson_features PREPEND HAVE_)
file(CONFIGURE OUTPUT jansson/jansson_private_config.h CONTENT "")

file(GLOB jansson_files ${jansson_source}/*.c)
add_library(bundled_jansson STATIC ${jansson_files})
target_compile_definitions(bundled_jansson PRIVATE ${jansson_features}
                           $<IF:$<BOOL:${WIN32}>,USE_WINDOWS_CRYPTOAPI,USE_URANDOM>)
target_compile_options(bundled_jansson PRIVATE -w)
target_include_directories(bundled_jansson SYSTEM PUBLIC ${jansson_source} ${CMAKE_CURRENT_BINARY_DIR}/jansson)
add_library(PkgConfig::JANSSON ALIAS bundled_jansson)
