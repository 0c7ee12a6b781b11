// fail_allocation counts for the whole process, so each case runs in a process of its own.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/resources.h"

#define COUNT 1000

struct outcome {
    char results[COUNT + 1]; // x for a failure, and a dot for a success
    json_int_t failed, injected;
};

// Two instances take turns, with memory that is pooled, memory that is not, and a chain.
static void allocate_all(const char *setting, struct outcome *outcome)
{
    setenv("VMA_LAYER_FAIL_ALLOCATION", setting, 1);
    struct harness harnesses[2];
    const char config[] = "{\"block_size\": \"1MiB\", \"overflow_to_host\": true, \"log_level\": \"off\"}";
    harness_open(&harnesses[0], &(struct harness_options){.config = config, .layer = LAYER_ON_UNAWARE});
    harness_open(&harnesses[1], &(struct harness_options){.config = config, .stats_file = true});
    VkMemoryAllocateFlagsInfo flags = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO};
    for (size_t i = 0; i < COUNT; i++) {
        const struct harness *harness = &harnesses[i % 2];
        VkDeviceMemory memory = VK_NULL_HANDLE;
        VkResult result = memory_try_allocate(harness, i % 5 ? KIB : MIB, 0, i % 3 ? NULL : &flags, &memory);
        require(result == VK_SUCCESS || result == VK_ERROR_OUT_OF_DEVICE_MEMORY);
        outcome->results[i] = result == VK_SUCCESS ? '.' : 'x';
        vkFreeMemory(harness->device, memory, NULL);
    }
    json_t *dump = harness_close_with_stats(&harnesses[1]);
    json_t *ours = json_object_get(json_object_get(dump, "General"), "VmaLayer");
    json_t *failures = json_object_get(ours, "Failures");
    outcome->failed = json_integer_value(json_object_get(failures, "Count"));
    outcome->injected = json_integer_value(json_object_get(json_object_get(failures, "Causes"), "injected"));
    json_decref(dump);
    harness_close(&harnesses[0]);
}

static struct outcome run(const char *setting)
{
    struct outcome *shared =
        mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    require(shared != MAP_FAILED);
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        allocate_all(setting, shared);
        _exit(0);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    struct outcome outcome = *shared;
    munmap(shared, sizeof *shared);
    return outcome;
}

static void numbered_allocations_fail_and_no_others(void **state)
{
    (void)state;
    static const struct {
        const char *setting;
        size_t first, last;
    } cases[] = {{"10", 10, 10}, {"1", 1, 1}, {"990+", 990, COUNT}, {"20-31", 20, 31}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char expected[COUNT + 1] = "";
        memset(expected, '.', COUNT);
        memset(expected + cases[i].first - 1, 'x', cases[i].last - cases[i].first + 1);
        assert_string_equal(run(cases[i].setting).results, expected);
    }
}

static void a_share_repeats_with_its_seed(void **state)
{
    (void)state;
    struct outcome outcome = run("10%,seed=7");
    int count = 0;
    for (size_t i = 0; i < COUNT; i++)
        count += outcome.results[i] == 'x';
    assert_in_range(count, 70, 130);
    assert_string_equal(run("10%,seed=7").results, outcome.results);
    assert_string_not_equal(run("10%,seed=8").results, outcome.results);
}

static void the_statistics_name_the_cause(void **state)
{
    (void)state;
    struct outcome outcome = run("20-31");
    assert_int_equal(outcome.failed, 6);
    assert_int_equal(outcome.injected, 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbered_allocations_fail_and_no_others),
        cmocka_unit_test(a_share_repeats_with_its_seed),
        cmocka_unit_test(the_statistics_name_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
