# Two manifests load the one library. The explicit one has the layer's name, since loader 1.3.239 heeds
# VK_INSTANCE_LAYERS for no other kind. The implicit one serves VMA_LAYER_ENABLE, and needs another name, since
# loaders list a name once for each manifest. It cannot be a meta-layer: loaders would list its component's
# instance extensions in every program, and lose the component under VK_LAYER_PATH.
#
# A third is for `vma-layer run`, in a directory that only it adds to the loader's search, at the very end. That puts the
# layer below every other implicit one, wherever they are installed, so that it sees what overlays allocate.
# On Windows the tool uses the explicit one for that.

# A loader skips the manifest whose library_arch is not its own, so 32-bit and 64-bit builds can share the
# layer's name and a prefix, given different library directories.
math(EXPR MANIFEST_BITS "${CMAKE_SIZEOF_VOID_P} * 8")

# A loader that is older than this extension lists it and then refuses it, which stops every program that
# enables all that is listed. The layer reads the settings whether or not the extension is enabled.
pkg_check_modules(LOADER_WITH_SETTINGS QUIET vulkan>=1.3.272)
if(LOADER_WITH_SETTINGS_FOUND AND NOT WIN32) # where the build cannot know the user's loader
    set(MANIFEST_INSTANCE_EXTENSIONS [[ { "name": "VK_EXT_layer_settings", "spec_version": "2" } ]])
endif()

set(template ${PROJECT_SOURCE_DIR}/VkLayer_vma.json.in)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${template})

function(write_manifest path kind library_directory)
    set(library ${library_directory}/libVkLayer_vma.so)
    if(WIN32)
        string(REPLACE / \\ library ${library_directory}/VkLayer_vma.dll) # or the loader takes it for a bare name
    endif()
    string(REGEX REPLACE "([\"\\])" "\\\\\\1" MANIFEST_LIBRARY_PATH "${library}")
    file(READ ${template} text)
    string(CONFIGURE "${text}" text @ONLY)
    if(NOT kind STREQUAL explicit)
        string(JSON text SET "${text}" layer name [["VK_LAYER_VMA_enable"]])
        string(JSON text SET "${text}" layer description [["Loads vma-layer when VMA_LAYER_ENABLE is 1"]])
        string(JSON text SET "${text}" layer enable_environment [[{ "VMA_LAYER_ENABLE": "1" }]])
        string(JSON text SET "${text}" layer disable_environment [[{ "VMA_LAYER_DISABLE": "1" }]])
        string(JSON text REMOVE "${text}" layer features) # settings go by the layer's own name
    endif()
    if(kind STREQUAL implicit)
        string(JSON text SET "${text}" layer functions
               [[{ "vkNegotiateLoaderLayerInterfaceVersion": "layer_negotiate_with_standby" }]])
    elseif(kind STREQUAL run)
        string(JSON text SET "${text}" layer name [["VK_LAYER_VMA_run"]])
        string(JSON text SET "${text}" layer description [["Loads vma-layer under vma-layer run"]])
        string(JSON text REMOVE "${text}" layer enable_environment)
    endif()
    file(WRITE ${path} "${text}")
endfunction()

# One copy is installed. The other lets XDG_DATA_DIRS=BUILD/share find the layer where it is built.
set(kinds explicit implicit)
if(NOT WIN32)
    list(APPEND kinds run)
endif()
foreach(kind ${kinds})
    set(directory vulkan/${kind}_layer.d)
    if(kind STREQUAL run)
        set(directory vma-layer/run/vulkan/implicit_layer.d)
    endif()
    # The loader resolves a relative path from the manifest's directory, so an installed tree can be moved.
    file(RELATIVE_PATH built_library_directory ${PROJECT_BINARY_DIR}/share/${directory} ${PROJECT_BINARY_DIR}/layer)
    if(IS_ABSOLUTE "${CMAKE_INSTALL_LIBDIR}")
        set(installed_library_directory "${CMAKE_INSTALL_LIBDIR}")
    else()
        file(RELATIVE_PATH installed_library_directory "${CMAKE_INSTALL_FULL_DATADIR}/${directory}"
             "${CMAKE_INSTALL_FULL_LIBDIR}")
    endif()
    set(file ${directory}/VkLayer_vma.${MANIFEST_BITS}.json)
    write_manifest(${CMAKE_CURRENT_BINARY_DIR}/${file} ${kind} "${installed_library_directory}")
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${file} DESTINATION ${CMAKE_INSTALL_DATADIR}/${directory}
            COMPONENT layer)
    write_manifest(${PROJECT_BINARY_DIR}/share/${file} ${kind} ${built_library_directory})
endforeach()

install(FILES config.schema.json DESTINATION ${CMAKE_INSTALL_DATADIR}/vma-layer)
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/vma-layer)
