// Mesa clears new memory for some programs, which read it before they write it. They must not get bytes that
// they left in a block earlier.
#include <stdlib.h>
#include <string.h>

#include "tests/gpu/rig.h"

#define STALE 0x5a

static bool new_memory_is_clear(const struct rig *rig, VkDeviceSize size)
{
    uint32_t type = memory_type_find(&rig->harness, UINT32_MAX, MEMORY_HOST);
    VkDeviceMemory keeper = memory_allocate(&rig->harness, size, type); // of the block
    bool clear = true;
    for (int round = 0; round < 3; round++) {
        VkDeviceMemory memory = memory_allocate(&rig->harness, size, type);
        void *bytes = memory_map(&rig->harness, memory);
        // Clearing what is not pooled is the kernel's work, and the shim leaves it undone.
        if (rig_is_pooled(rig, memory))
            clear &= !memchr(bytes, STALE, (size_t)size);
        memset(bytes, STALE, (size_t)size);
        vkFreeMemory(rig->device, memory, NULL);
    }
    vkFreeMemory(rig->device, keeper, NULL);
    return clear;
}

static bool program_gets_clear_memory(struct harness_options options)
{
    struct rig rig;
    options.layer = LAYER_ON_UNAWARE;
    stderr_capture_begin();
    rig_open(&rig, &(struct rig_options){.harness = options});
    bool clear = new_memory_is_clear(&rig, 4 * KIB) && new_memory_is_clear(&rig, 2 * MIB);
    rig_close(&rig);
    char *log = stderr_capture_end();
    if (strstr(log, "vma-layer"))
        fail_msg("the layer said: %s", log);
    free(log);
    return clear;
}

// From 00-radv-defaults.conf in Mesa 25.0.
static void the_engines_and_games_that_radv_knows_get_zeros(void **state)
{
    (void)state;
    if (harness_driver_is("nvk"))
        skip_because("these are RADV's");
    static const struct harness_options programs[] = {
        {.engine_name = "UnrealEngine4.27"},
        {.engine_name = "UnrealEngine5.3"},
        {.engine_name = "vkd3d"},
        {.engine_name = "Quantic Dream Engine"},
        {.application_name = "DOOMEternal"},
        {.application_name = "Red Dead Redemption 2"},
        {.application_name = "TheGreatCircle"},
    };
    for (size_t i = 0; i < COUNT_OF(programs); i++) {
        if (!program_gets_clear_memory(programs[i]))
            fail_msg("%s gets stale bytes",
                     programs[i].engine_name ? programs[i].engine_name : programs[i].application_name);
    }
}

static void a_user_who_asks_the_driver_for_zeros_gets_them(void **state)
{
    (void)state;
    static const struct {
        const char *name, *value;
    } radv[] = {{"RADV_DEBUG", "nodcc,zerovram"}, {"radv_zero_vram", "true"}},
      nvk[] = {{"NVK_DEBUG", "zero_memory"}, {"vk_zero_vram", "true"}};
    for (size_t i = 0; i < COUNT_OF(radv); i++) {
        const char *name = (harness_driver_is("nvk") ? nvk : radv)[i].name;
        setenv(name, (harness_driver_is("nvk") ? nvk : radv)[i].value, 1);
        bool clear = program_gets_clear_memory((struct harness_options){0});
        unsetenv(name);
        if (!clear)
            fail_msg("%s is set, and new memory holds stale bytes", name);
    }
}

// Which also shows that the tests above can see stale bytes.
static void other_programs_do_not_pay_for_clearing(void **state)
{
    (void)state;
    assert_false(program_gets_clear_memory((struct harness_options){.engine_name = "NotUnrealEngine"}));
}

static void a_game_that_mesa_knows_by_its_executable_gets_zeros(void **state)
{
    (void)state;
    assert_true(program_gets_clear_memory((struct harness_options){0}));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest renamed[] = {
        cmocka_unit_test(a_game_that_mesa_knows_by_its_executable_gets_zeros)};
    if (argc > 1 && strcmp(argv[1], "--renamed") == 0)
        return cmocka_run_group_tests(renamed, NULL, NULL);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_engines_and_games_that_radv_knows_get_zeros),
        cmocka_unit_test(a_user_who_asks_the_driver_for_zeros_gets_them),
        cmocka_unit_test(other_programs_do_not_pay_for_clearing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
