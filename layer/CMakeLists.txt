# Shared with the command-line tool.
add_library(platform STATIC base/platform_posix.c base/log.c)
target_link_libraries(platform PUBLIC Threads::Threads)
add_subdirectory(base/config)
add_subdirectory(base/vulkan)

add_library(VkLayer_vma MODULE
    auto_defragment/apart.c
    auto_defragment/buffers.c
    auto_defragment/chain_sizes.c
    auto_defragment/features.c
    auto_defragment/misfit.c
    auto_defragment/pins.c
    auto_defragment/step.c
    auto_defragment/triggers.c
    base/handle_map.c
    base/host_callbacks.c
    base/registry.c
    bind/alignment.c
    bind/bind.c
    bind/fit.c
    bind/other_objects.c
    bind/probe.c
    bind/requirements.c
    bind/resources.c
    bind/sparse.c
    capabilities.c
    defragment/image_copy.c
    defragment/memory_form.c
    defragment/mover.c
    defragment/one_call.c
    defragment/passes.c
    defragment/recipe.c
    defragment/resources_form.c
    defragment/task.c
    defragment/tracking.c
    defragment/transfer.c
    device.c
    entry.c
    extension/allocation_info.c
    extension/block_callbacks.c
    extension/budgets.c
    extension/copies.c
    extension/corruption.c
    extension/creation.c
    extension/custom_pools.c
    extension/lost.c
    extension/options.c
    extension/persistent.c
    extension/statistics.c
    extension/type_choice.c
    instance.c
    map/block_access.c
    map/flush.c
    map/mapping.c
    memory/allocate.c
    memory/backing.c
    memory/contents.c
    memory/free.c
    memory/handles.c
    memory/notes.c
    memory/placing.c
    memory/pools.c
    memory/request.c
    memory/shortage.c
    objects/debug.c
    objects/private_data.c
    objects/queries.c
    physical_device.c
    queues/batch.c
    queues/errands.c
    queues/hooks.c
    queues/host_copies.c
    queues/job.c
    queues/plan.c
    queues/queues.c
    queues/windows.c
    features/statistics/dump.c
    features/statistics/dump_map.c
    features/statistics/history.c
    features/statistics/json_writer.c
    features/statistics/monitor.c
    features/statistics/portrait.c
    features/statistics/process.c
    features/statistics/report.c
    features/statistics/snapshot.c
    features/statistics/stats_file.c
    features/statistics/timeline.c)
target_compile_definitions(VkLayer_vma PRIVATE VK_NO_PROTOTYPES)
target_link_libraries(VkLayer_vma PRIVATE allocator config platform vulkan_tables)
# nodelete: exit handlers and the state of the process outlive the loader's dlclose.
target_link_options(VkLayer_vma PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                    LINKER:-Bsymbolic LINKER:-z,nodelete)
if(NOT VMA_LAYER_SANITIZE)
    target_link_options(VkLayer_vma PRIVATE LINKER:--no-undefined)
endif()
# The quick paths cross several files.
if(CMAKE_BUILD_TYPE MATCHES "^Rel" AND NOT VMA_LAYER_SANITIZE)
    include(CheckIPOSupported)
    check_ipo_supported(RESULT has_lto)
    set_target_properties(allocator VkLayer_vma PROPERTIES INTERPROCEDURAL_OPTIMIZATION ${has_lto})
endif()
install(TARGETS VkLayer_vma LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT layer)
