# The static library. Its objects are first linked into one, in which every symbol but the public one is then
# made local. So a program may have names like ours, or a jansson of its own.
set(archives allocator config platform vulkan_tables)
set(needed_libraries "") # by the program's link, as flags
if(NOT WIN32)
    list(APPEND needed_libraries -pthread -l${CMAKE_DL_LIBS})
endif()

set(renamings "")
if(TARGET bundled_jansson)
    list(APPEND archives bundled_jansson)
else()
    list(APPEND needed_libraries ${JANSSON_LDFLAGS})
    # json-c has some of the same names. A name with its version can only be jansson's.
    execute_process(COMMAND ${CMAKE_NM} --dynamic --defined-only ${JANSSON_LINK_LIBRARIES} OUTPUT_VARIABLE symbols ERROR_QUIET)
    string(REGEX MATCHALL "json_[a-z_0-9]+@@[^\n]+" symbols "${symbols}")
    list(TRANSFORM symbols REPLACE "(.+)@@(.+)" "--redefine-sym=\\1=\\1@\\2" OUTPUT_VARIABLE renamings)
endif()

string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
separate_arguments(flags NATIVE_COMMAND "${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${build_type}}")
if(has_lto)
    list(APPEND flags ${CMAKE_C_COMPILE_OPTIONS_IPO} ${CMAKE_C_COMPILE_OPTIONS_PIC})
    if(CMAKE_C_COMPILER_ID STREQUAL GNU)
        list(APPEND flags -flinker-output=nolto-rel)
    endif()
endif()
if(NOT WIN32)
    # Or the program's link would merge a group with its own of that name, and drop our local symbols with it.
    list(APPEND flags -Wl,--force-group-allocation -T ${CMAKE_CURRENT_SOURCE_DIR}/embedded.ld)
endif()

set(public vkEmbedAllocatorVMA)
if(WIN32 AND CMAKE_SIZEOF_VOID_P EQUAL 4)
    set(public _${public}@8)
endif()
# MinGW reaches a global through a pointer, and would merge ours with the program's for a global of the same name.
if(WIN32)
    set(unmerged --set-section-flags=.rdata$.refptr.*=alloc,load,readonly,data,contents)
endif()

add_library(embedded_entry OBJECT embedded.c)
target_link_libraries(embedded_entry PRIVATE layer_objects)
set(objects $<TARGET_OBJECTS:embedded_entry> $<TARGET_OBJECTS:layer_objects>)
list(TRANSFORM archives REPLACE ".+" "$<TARGET_FILE:\\0>" OUTPUT_VARIABLE archive_files)
set(whole ${CMAKE_CURRENT_BINARY_DIR}/vma-layer${CMAKE_C_OUTPUT_EXTENSION})
add_custom_command(OUTPUT ${whole}
                   COMMAND ${CMAKE_C_COMPILER} ${flags} -r -nostdlib -o ${whole} ${objects}
                           -Wl,--start-group ${archive_files} -Wl,--end-group
                   COMMAND ${CMAKE_OBJCOPY} --keep-global-symbol=${public} ${renamings} ${unmerged} ${whole}
                   DEPENDS embedded.ld embedded_entry layer_objects ${objects} ${archives}
                   COMMENT "Linking the static library's one object" COMMAND_EXPAND_LISTS VERBATIM)

add_library(embedded STATIC ${whole})
add_library(vma-layer::embedded ALIAS embedded)
set_target_properties(embedded PROPERTIES OUTPUT_NAME vma-layer LINKER_LANGUAGE C)
target_link_libraries(embedded INTERFACE headers ${needed_libraries})
