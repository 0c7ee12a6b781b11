# Two manifests share one layer name. The implicit one serves VMA_LAYER_ENABLE. The explicit one serves
# VK_INSTANCE_LAYERS, which loader 1.3.239 ignores for an implicit layer that has an enable variable.

# A loader skips the manifest whose library_arch is not its own, so 32-bit and 64-bit builds can share the
# layer's name and a prefix, given different library directories.
math(EXPR MANIFEST_BITS "${CMAKE_SIZEOF_VOID_P} * 8")

# The loader resolves a relative path from the manifest's directory, so an installed tree can be moved.
if(IS_ABSOLUTE "${CMAKE_INSTALL_LIBDIR}")
    set(library_directory "${CMAKE_INSTALL_LIBDIR}")
else()
    file(RELATIVE_PATH library_directory "${CMAKE_INSTALL_FULL_DATADIR}/vulkan/implicit_layer.d"
         "${CMAKE_INSTALL_FULL_LIBDIR}")
endif()
string(REGEX REPLACE "([\"\\])" "\\\\\\1" MANIFEST_LIBRARY_PATH "${library_directory}/libVkLayer_vma.so")

function(add_manifest kind MANIFEST_SWITCHES)
    set(manifest ${CMAKE_CURRENT_BINARY_DIR}/${kind}_layer.d/VkLayer_vma.${MANIFEST_BITS}.json)
    configure_file(${PROJECT_SOURCE_DIR}/VkLayer_vma.json.in ${manifest} @ONLY)
    install(FILES ${manifest} DESTINATION ${CMAKE_INSTALL_DATADIR}/vulkan/${kind}_layer.d)
endfunction()

add_manifest(explicit "")
add_manifest(implicit "
        \"enable_environment\": { \"VMA_LAYER_ENABLE\": \"1\" },
        \"disable_environment\": { \"VMA_LAYER_DISABLE\": \"1\" },")
