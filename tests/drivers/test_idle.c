// Memory that the program has freed goes back to the driver, even if it never allocates or frees again.
#include <pthread.h>

#include "tests/gpu/rig.h"
#include "tests/support/patience.h"

#define LEVEL_SIZE (320 * MIB)
#define IDLE_BOUND (8 * MIB)

struct level {
    const struct rig *rig;
    VkDeviceSize piece;
    uint32_t type;
    bool mapped;
    VkResult result;
};

// Twice, since a load that comes back teaches the layer to keep its blocks.
static void *level_load_twice(void *argument)
{
    struct level *level = argument;
    VkDevice device = level->rig->device;
    for (int round = 0; round < 2; round++) {
        VkDeviceMemory memories[LEVEL_SIZE / (256 * KIB)];
        uint32_t count = 0;
        while (count < LEVEL_SIZE / level->piece && level->result == VK_SUCCESS) {
            void *pointer;
            level->result =
                memory_try_allocate(&level->rig->harness, level->piece, level->type, NULL, &memories[count]);
            if (level->result != VK_SUCCESS)
                break;
            if (level->mapped)
                level->result = vkMapMemory(device, memories[count], 0, VK_WHOLE_SIZE, 0, &pointer);
            count++;
        }
        while (count > 0)
            vkFreeMemory(device, memories[--count], NULL);
    }
    return NULL;
}

static void level_load(const struct rig *rig, VkDeviceSize piece, VkMemoryPropertyFlags flags)
{
    struct level level = {rig, piece, memory_type_find(&rig->harness, UINT32_MAX, flags),
                          flags == MEMORY_HOST, VK_SUCCESS};
    // On a thread that then ends, as a loader's does.
    pthread_t thread;
    require(pthread_create(&thread, NULL, level_load_twice, &level) == 0);
    pthread_join(thread, NULL);
    assert_vk(level.result);
    assert_true(rig_counters(rig).peak_held_bytes >= LEVEL_SIZE);
}

static void await_return_and_close(struct rig *rig, bool submitting)
{
    for (struct patience patience = {0};
         rig_counters(rig).held_bytes > IDLE_BOUND && patience_lasts(&patience);) {
        if (submitting)
            commands_run(&rig->harness, commands_begin(&rig->harness));
    }
    VkDeviceSize held = rig_counters(rig).held_bytes;
    rig_close(rig);
    assert_in_range(held, 0, IDLE_BOUND);
}

static void it_goes_back_while_the_program_sleeps(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.layer = LAYER_ON_UNAWARE});
    level_load(&rig, MIB, MEMORY_DEVICE);
    level_load(&rig, 256 * KIB, MEMORY_HOST);
    await_return_and_close(&rig, false);
}

static void it_goes_back_while_the_program_only_submits(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness = {.validation = VALIDATION_BELOW,
                                   .config = "{\"heap_limits\": {\"device_local\": \"1100MiB\"}}"}});
    level_load(&rig, 32 * MIB, MEMORY_DEVICE);
    await_return_and_close(&rig, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_goes_back_while_the_program_sleeps),
        cmocka_unit_test(it_goes_back_while_the_program_only_submits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
