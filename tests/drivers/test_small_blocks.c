// A few small allocations never open a large block, whatever came before them.
#include "tests/gpu/rig.h"

static void small_after(uint32_t count, VkDeviceSize size)
{
    static const VkDeviceSize small[] = {8 * KIB, KIB, 4 * KIB};
    VkDeviceMemory memories[256 + COUNT_OF(small)];
    require(count + COUNT_OF(small) <= COUNT_OF(memories));
    struct rig rig;
    rig_open(&rig, NULL);
    for (uint32_t i = 0; i < count; i++)
        memories[i] = memory_allocate(&rig.harness, size, 0);
    VkDeviceSize before = rig_counters(&rig).held_bytes;
    for (size_t i = 0; i < COUNT_OF(small); i++)
        memories[count++] = memory_allocate(&rig.harness, small[i], 0);
    VkDeviceSize after = rig_counters(&rig).held_bytes;
    while (count > 0)
        vkFreeMemory(rig.device, memories[--count], NULL);
    rig_close(&rig);
    assert_in_range(after, 0, before + 4 * MIB);
}

static void after_the_weights_of_a_model(void **state)
{
    (void)state;
    small_after(6, 32 * MIB);
    small_after(3, 100 * MIB);
}

static void after_allocations_that_fill_their_blocks(void **state)
{
    (void)state;
    for (uint32_t count = 30; count < 36; count++)
        small_after(count, 8 * MIB);
    small_after(256, MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_the_weights_of_a_model),
        cmocka_unit_test(after_allocations_that_fill_their_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
