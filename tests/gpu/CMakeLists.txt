add_library(VkLayer_vma_test_gpu MODULE
    profiles.c table.c layer/annotations.c layer/binds.c layer/control.c layer/entry.c
    layer/extra_queues.c layer/mapping.c layer/memory.c layer/opaque_objects.c layer/properties.c layer/queues.c
    layer/resources.c layer/sparse.c)
target_compile_definitions(VkLayer_vma_test_gpu PRIVATE VK_NO_PROTOTYPES)
target_link_libraries(VkLayer_vma_test_gpu PRIVATE Threads::Threads)
if(WIN32)
    target_link_options(VkLayer_vma_test_gpu PRIVATE LINKER:--kill-at)
endif()
file(GENERATE OUTPUT ${VMA_TEST_LAYER_DIR}/VkLayer_vma_test_gpu.json INPUT manifest.json.in)

add_library(test_rig STATIC rig.c)
target_link_libraries(test_rig PUBLIC test_support)
add_dependencies(test_rig VkLayer_vma_test_gpu)

if(WIN32)
    return() # the simulation itself is tested on Linux
endif()
vma_add_conformance_test(gpu_checks LIBRARIES test_rig DRIVERS plain)
vma_add_conformance_test(gpu_hardware LIBRARIES test_rig DRIVERS plain)
vma_add_conformance_test(gpu_rdna3 LIBRARIES test_rig DRIVERS rdna3 navi31)
