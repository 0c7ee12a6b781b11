add_executable(torture allocation.c batch.c main.c mapping.c model.c operations.c random.c resource.c transfer.c
                       worker.c)
target_link_libraries(torture PRIVATE test_support)
add_dependencies(torture VkLayer_vma_test_gpu)

# Proves the program itself valid.
vma_add_driver_test(NAME torture.without_layer DRIVERS lavapipe discrete mobile LABELS torture
                    COMMAND torture --no-layer --validate above --threads 2 --operations 10000)
