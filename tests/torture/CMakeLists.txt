add_executable(torture allocation.c batch.c defragment.c main.c mapping.c model.c operations.c resource.c
                       tally.c transfer.c worker.c)
target_link_libraries(torture PRIVATE test_support)
add_dependencies(torture VkLayer_vma_test_gpu)

set(every_driver ${VMA_TEST_ALL_DRIVERS} discrete-64k rdna3 exotic)

# add_torture_test(name [TIMEOUT seconds] [CONFIG name] DRIVERS driver... [LABELS label...] ARGUMENTS argument...)
function(add_torture_test name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "CONFIG" "DRIVERS;LABELS;ARGUMENTS")
    if(arg_CONFIG)
        set(environment VMA_LAYER_CONFIG=${CMAKE_CURRENT_SOURCE_DIR}/configs/${arg_CONFIG}.json)
    endif()
    if("--no-layer" IN_LIST arg_ARGUMENTS)
        list(APPEND arg_LABELS unsanitized)
    elseif("--threads" IN_LIST arg_ARGUMENTS)
        list(APPEND arg_LABELS threads)
    endif()
    vma_add_driver_test(NAME torture.${name} COMMAND torture ${arg_ARGUMENTS} DRIVERS ${arg_DRIVERS}
                        LABELS torture ${arg_LABELS} ENVIRONMENT ${environment} ${arg_UNPARSED_ARGUMENTS})
endfunction()

# The first proves the program itself valid.
add_torture_test(without_layer DRIVERS lavapipe mobile navi31 nvk ARGUMENTS --no-layer --validate above --threads 2)
add_torture_test(validated DRIVERS lavapipe discrete rdna3 ${VMA_TEST_SHIMMED_DRIVERS}
                 ARGUMENTS --seed 2 --validate below --threads 2)
add_torture_test(defaults DRIVERS ${every_driver} LABELS every_driver ARGUMENTS --seed 3 --threads 4)
add_torture_test(pools CONFIG pools DRIVERS swiftshader discrete mobile polaris10 ARGUMENTS --seed 4 --threads 3)
add_torture_test(debugging CONFIG debugging DRIVERS discrete mobile
                 ARGUMENTS --seed 5 --threads 2 --expect-zero --no-addresses)
add_torture_test(full_heaps CONFIG full_heaps DRIVERS lavapipe discrete navi21 nvk
                 ARGUMENTS --seed 6 --threads 2 --may-run-out)
add_torture_test(overflow CONFIG overflow DRIVERS discrete ARGUMENTS --seed 8 --threads 2 --may-run-out --may-spill)
add_torture_test(auto_defragment CONFIG auto_defragment DRIVERS lavapipe discrete LABELS sparse
                 ARGUMENTS --seed 7 --threads 3 --late-events --no-addresses --expect-moves --operations 10000)
# No family of this GPU has both transfers and sparse binding.
add_torture_test(auto_defragment_sparse_family CONFIG auto_defragment DRIVERS rdna3 LABELS sparse
                 ARGUMENTS --seed 13 --threads 2 --no-late-signals --expect-moves --validate below --operations 5000)
# The simulated queues share a real one, so a wait on the program's would hold up the layer's too.
add_torture_test(auto_defragment_spare_queue ENVIRONMENT VMA_TEST_GPU_QUEUES=2 CONFIG auto_defragment DRIVERS discrete
                 LABELS sparse ARGUMENTS --seed 12 --threads 3 --no-late-signals --expect-moves --operations 5000)
# Validation 1.4.309 finds overlaps in copies between sparse buffers at offsets that no bind could give.
add_torture_test(auto_defragment_tight ENVIRONMENT VK_LAYER_MESSAGE_ID_FILTER=VUID-vkCmdCopyBuffer-pRegions-00117
                 CONFIG auto_defragment_tight DRIVERS discrete LABELS sparse
                 ARGUMENTS --seed 11 --threads 2 --expect-moves --expect-zero --may-run-out --validate below
                           --no-addresses --operations 10000)
add_torture_test(defragment CONFIG pools DRIVERS discrete mobile ARGUMENTS --seed 9 --threads 3 --defragment)
add_torture_test(defragment_debugging CONFIG debugging DRIVERS mobile
                 ARGUMENTS --seed 10 --defragment --expect-zero --no-addresses --validate below --operations 10000)
add_torture_test(tracking CONFIG tracking DRIVERS discrete ARGUMENTS --seed 14 --threads 3 --defragment --operations 10000)
add_torture_test(tracking_auto_defragment ENVIRONMENT VMA_LAYER_TRACK_RESOURCES=1 VMA_LAYER_MONITOR=1
                 CONFIG auto_defragment DRIVERS discrete LABELS sparse
                 ARGUMENTS --seed 15 --threads 3 --expect-moves --operations 10000)
add_torture_test(ten_million TIMEOUT 1800 DRIVERS lavapipe discrete mobile LABELS long
                 ARGUMENTS --threads 4 --operations 10000000)
