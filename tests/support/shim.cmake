# Mesa's RADV and NVK over mesa-drm-shim, which stands in for the kernel. Sets VMA_TEST_HAS_SHIM, and for each
# driver VMA_TEST_ICD_driver and its environment, VMA_TEST_SHIM_driver.
option(VMA_TEST_REQUIRE_SHIM "Fail, rather than skip the tests on RADV and NVK, if mesa-drm-shim is missing" OFF)

# A sanitizer's runtime must be the first library, and so must the shim.
if(VMA_LAYER_SANITIZE OR CMAKE_SIZEOF_VOID_P EQUAL 4 OR CMAKE_CROSSCOMPILING)
    return()
endif()

find_library(amdgpu_shim amdgpu_noop_drm_shim NO_CACHE)
find_library(nouveau_shim nouveau_noop_drm_shim NO_CACHE)
foreach(name radeon nouveau)
    find_file(${name}_icd NAMES ${name}_icd.${icd_architecture}.json ${name}_icd.json PATHS /usr/share/vulkan/icd.d
              NO_CACHE)
endforeach()
foreach(part amdgpu_shim nouveau_shim radeon_icd nouveau_icd)
    if(NOT ${part} AND VMA_TEST_REQUIRE_SHIM)
        message(FATAL_ERROR "${part} is missing: install mesa-drm-shim and mesa-vulkan-drivers")
    elseif(NOT ${part})
        return()
    endif()
endforeach()

set(VMA_TEST_HAS_SHIM TRUE)
add_library(shim_supplement MODULE ${CMAKE_CURRENT_LIST_DIR}/shim_supplement.c)
target_link_libraries(shim_supplement PRIVATE ${CMAKE_DL_LIBS})
set(preload LD_PRELOAD=$<TARGET_FILE:shim_supplement>)

foreach(gpu navi31 navi21 polaris10)
    set(VMA_TEST_ICD_${gpu} ${radeon_icd})
    set(VMA_TEST_SHIM_${gpu} VMA_TEST_SHIM=1 ${preload}:${amdgpu_shim} AMDGPU_GPU_ID=${gpu})
endforeach()
set(VMA_TEST_ICD_nvk ${nouveau_icd})
set(VMA_TEST_SHIM_nvk VMA_TEST_SHIM=1 ${preload}:${nouveau_shim} NOUVEAU_CHIPSET=162) # Turing
