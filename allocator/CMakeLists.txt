add_library(allocator STATIC
    allocator.c
    base/host_memory.c
    base/lock.c
    block/block.c
    block/free_index.c
    block/linear.c
    block/range_table.c
    block/side_table.c
    eviction/evictor.c
    eviction/queue.c
    eviction/victims.c
    defragment/compaction.c
    defragment/evacuation.c
    defragment/order.c
    defragment/planner.c
    defragment/pool_plan.c
    block_size.c
    draining.c
    growth.c
    integrity.c
    lane.c
    lane_choice.c
    peaks.c
    pool.c
    retention.c
    usage.c)
target_link_libraries(allocator PUBLIC Threads::Threads)
