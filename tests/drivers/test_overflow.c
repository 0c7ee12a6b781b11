// overflow_to_host for memory that is not pooled, and for the large chunks that engines divide up themselves.
#include "tests/gpu/rig.h"

#define CONFIG "{\"heap_limits\": \"256MiB\", \"overflow_to_host\": true, \"log_level\": \"error\"}"
#define LIMIT (256 * MIB)
#define PIECE (16 * MIB)
#define PIECES 32

static struct rig rig;

static void open_as(const char *engine)
{
    rig_open(&rig,
             &(struct rig_options){.harness = {.config = CONFIG, .engine_name = engine, .stats_file = true}});
}

// The statistics are the process's, so this compares them with the last time.
static void close_expecting_spilled(uint64_t pieces)
{
    static uint64_t total;
    total += pieces;
    json_t *dump = harness_close_with_stats(&rig.harness);
    json_t *process =
        json_object_get(json_object_get(json_object_get(dump, "General"), "VmaLayer"), "Process");
    assert_int_equal(json_integer_value(json_object_get(process, "AllocationsSpilled")), total);
    assert_int_equal(json_integer_value(json_object_get(process, "SpilledBytes")), total * PIECE);
    json_decref(dump);
}

static uint32_t video_type(void)
{
    return memory_type_find(&rig.harness, UINT32_MAX, MEMORY_DEVICE);
}

static void buffers_overflow_whether_or_not_they_are_pooled(void **state)
{
    (void)state;
    const char *const engines[] = {"vkd3d", "other"};
    for (size_t e = 0; e < COUNT_OF(engines); e++) {
        open_as(engines[e]);
        struct bound_buffer buffers[PIECES];
        for (size_t i = 0; i < PIECES; i++)
            buffers[i] = bound_buffer_create(&rig.harness, PIECE, MEMORY_DEVICE);
        assert_int_equal(rig_is_pooled(&rig, buffers[PIECES - 1].memory), e == 1);
        assert_int_equal(
            rig_counters(&rig).heap_bytes[rig.harness.memory.memoryTypes[video_type()].heapIndex], LIMIT);
        for (size_t i = 0; i < PIECES; i++)
            bound_buffer_destroy(&rig.harness, &buffers[i]);
        close_expecting_spilled(PIECES - LIMIT / PIECE);
    }
}

// As DXVK does: a chunk, then a buffer that spans it, and only later its first image.
static void a_chunk_takes_any_image_or_is_refused(void **state)
{
    (void)state;
    const char *const engines[] = {"vkd3d", "other"};
    for (size_t e = 0; e < COUNT_OF(engines); e++) {
        open_as(engines[e]);
        struct bound_buffer chunks[PIECES];
        size_t count = 0;
        for (; count < PIECES && memory_try_allocate(&rig.harness, PIECE, video_type(), NULL,
                                                     &chunks[count].memory) == VK_SUCCESS;
             count++) {
            chunks[count] = (struct bound_buffer){buffer_create(&rig.harness, PIECE, 0), chunks[count].memory,
                                                  PIECE, NULL};
            rig_buffer_needs(&rig, chunks[count].buffer);
            assert_vk(vkBindBufferMemory(rig.device, chunks[count].buffer, chunks[count].memory, 0));
        }
        // Only the simulated discrete GPU has images that refuse host memory.
        assert_int_equal(count, harness_driver_is("discrete") ? LIMIT / PIECE : PIECES);
        for (size_t i = 0; i < count; i++) {
            VkImage image = image_create(&rig.harness, 256, 256, VK_IMAGE_TILING_OPTIMAL);
            assert_vk(vkBindImageMemory(rig.device, image, chunks[i].memory, 0));
            vkDestroyImage(rig.device, image, NULL);
            bound_buffer_destroy(&rig.harness, &chunks[i]);
        }
        close_expecting_spilled(count - LIMIT / PIECE);
    }
}

static void without_pooling_a_dedicated_buffer_overflows_and_an_export_does_not(void **state)
{
    (void)state;
    open_as("vkd3d");
    VkDeviceMemory filler = memory_allocate(&rig.harness, LIMIT, video_type()), memory;
    VkBuffer buffer = buffer_create(&rig.harness, PIECE, 0);
    VkDeviceSize size = rig_buffer_needs(&rig, buffer).size;
    VkExportMemoryAllocateInfo export = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL,
                                         VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    assert_result(memory_try_allocate(&rig.harness, size, video_type(), &export, &memory),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    VkMemoryDedicatedAllocateInfo dedication = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                                .buffer = buffer};
    assert_vk(memory_try_allocate(&rig.harness, size, video_type(), &dedication, &memory));
    assert_vk(vkBindBufferMemory(rig.device, buffer, memory, 0));
    vkDestroyBuffer(rig.device, buffer, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    vkFreeMemory(rig.device, filler, NULL);
    close_expecting_spilled(1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(buffers_overflow_whether_or_not_they_are_pooled),
        cmocka_unit_test(a_chunk_takes_any_image_or_is_refused),
        cmocka_unit_test(without_pooling_a_dedicated_buffer_overflows_and_an_export_does_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
