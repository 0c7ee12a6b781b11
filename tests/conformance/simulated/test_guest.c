// The layer's manners in someone else's process.
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/gpu/rig.h"

static bool belongs_to_layer(PFN_vkVoidFunction function)
{
    Dl_info info;
    require(function && dladdr((void *)(uintptr_t)function, &info));
    return strstr(info.dli_fname, HARNESS_LIBRARY);
}

static void commands_of_no_concern_resolve_past_the_layer(void **state)
{
    (void)state;
    static const char *const names[] = {
        "vkCmdDraw",         "vkCmdCopyBuffer",        "vkQueueSubmit",           "vkQueueSubmit2",
        "vkQueueWaitIdle",   "vkDeviceWaitIdle",       "vkWaitForFences",         "vkBeginCommandBuffer",
        "vkCreateImageView", "vkUpdateDescriptorSets", "vkGetBufferDeviceAddress"};
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.layer = LAYER_ON_UNAWARE});
    assert_true(belongs_to_layer(vkGetDeviceProcAddr(rig.device, "vkAllocateMemory")));
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (belongs_to_layer(vkGetDeviceProcAddr(rig.device, names[i])))
            check_fail(__FILE__, __LINE__, "%s is intercepted", names[i]);
    rig_close(&rig);
}

static void assert_resolves_alike(const struct harness *with, const struct harness *without, const char *name)
{
    if (!vkGetDeviceProcAddr(with->device, name) != !vkGetDeviceProcAddr(without->device, name))
        check_fail(__FILE__, __LINE__, "the layer changes whether the device has %s", name);
    if (!vkGetInstanceProcAddr(with->instance, name) != !vkGetInstanceProcAddr(without->instance, name))
        check_fail(__FILE__, __LINE__, "the layer changes whether the instance has %s", name);
}

static void a_command_that_is_null_without_the_layer_is_null_with_it(void **state)
{
    (void)state;
    static const char *const newer[] = {"vkMapMemory2",
                                        "vkMapMemory2KHR",
                                        "vkUnmapMemory2",
                                        "vkUnmapMemory2KHR",
                                        "vkGetGeneratedCommandsMemoryRequirementsEXT",
                                        "vkBindTensorMemoryARM",
                                        "vkNoSuchCommand"};
    char *registry = file_read_text(VULKAN_REGISTRY);
    for (uint32_t minor = 0; minor <= 4; minor++) {
        struct rig with, without;
        uint32_t version = VK_MAKE_API_VERSION(0, 1, minor, 0);
        rig_open(&with,
                 &(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE, .api_version = version}});
        rig_open(&without, &(struct rig_options){.harness = {.layer = LAYER_OFF, .api_version = version}});
        size_t count = 0;
        static const char tag[] = "<command name=\"";
        for (const char *at = strstr(registry, tag); at; at = strstr(at, tag), count++) {
            char name[128];
            at += sizeof tag - 1;
            snprintf(name, sizeof name, "%.*s", (int)strcspn(at, "\""), at);
            assert_resolves_alike(&with.harness, &without.harness, name);
        }
        assert_true(count > 600);
        for (size_t i = 0; i < COUNT_OF(newer); i++)
            assert_resolves_alike(&with.harness, &without.harness, newer[i]);
        assert_null(vkGetDeviceProcAddr(with.device, "vkBindVideoSessionMemoryKHR"));
        assert_non_null(vkGetDeviceProcAddr(with.device, "vkGetStatisticsVMA"));
        assert_null(vkGetDeviceProcAddr(without.device, "vkGetStatisticsVMA"));
        rig_close(&with);
        rig_close(&without);
    }
    free(registry);
}

static void pooled_memory_works(struct rig *rig)
{
    struct bound_buffer buffer = bound_buffer_create(&rig->harness, KIB, MEMORY_HOST);
    assert_true(rig_is_pooled(rig, buffer.memory));
    rig_device_fill(rig, buffer.buffer, 0x11);
    assert_true(bytes_all_equal(buffer.mapped, KIB, 0x11));
    bound_buffer_destroy(&rig->harness, &buffer);
}

static void nothing_is_printed_unasked_and_never_to_standard_output(void **state)
{
    (void)state;
    for (int verbose = 0; verbose < 2; verbose++) {
        char path[TEMP_PATH_MAX];
        temp_file_create(path, "");
        fflush(stdout);
        int saved = dup(STDOUT_FILENO);
        FILE *file = fopen(path, "w");
        require(saved >= 0 && file && dup2(fileno(file), STDOUT_FILENO) >= 0);
        stderr_capture_begin();
        struct rig rig;
        rig_open(&rig,
                 &(struct rig_options){.harness.config = verbose ? "{\"log_level\": \"debug\"}" : NULL});
        pooled_memory_works(&rig);
        rig_close(&rig);
        fflush(stdout);
        require(dup2(saved, STDOUT_FILENO) >= 0 && close(saved) == 0 && fclose(file) == 0);
        char *errors = stderr_capture_end(), *output = file_read_text(path);
        assert_string_equal(output, "");
        assert_int_equal(strstr(errors, "vma") != NULL, verbose);
        free(errors);
        free(output);
    }
}

static void an_instance_outlives_an_older_and_a_newer_one(void **state)
{
    (void)state;
    struct rig older, survivor, newer;
    rig_open(&older, NULL);
    rig_open(&survivor, NULL);
    rig_open(&newer, NULL);
    struct bound_buffer kept = bound_buffer_create(&survivor.harness, KIB, MEMORY_HOST);
    memset(kept.mapped, 0x22, KIB);
    pooled_memory_works(&older);
    rig_close(&older);
    pooled_memory_works(&newer);
    rig_close(&newer);
    pooled_memory_works(&survivor);
    assert_true(rig_device_holds(&survivor, kept.buffer, 0, KIB, 0x22));
    bound_buffer_destroy(&survivor.harness, &kept);
    rig_close(&survivor);
}

enum {
    RELOADS = 3,
    WORKERS = 2
};

struct lodger {
    struct rig rig;
    pthread_barrier_t step;
    atomic_uint failures;
};

static void *lodger_run(void *context)
{
    struct lodger *lodger = context;
    for (int load = 0; load < RELOADS; load++) {
        pthread_barrier_wait(&lodger->step);
        for (int i = 0; i < 2000; i++) {
            VkDeviceMemory memory;
            if (memory_try_allocate(&lodger->rig.harness, KIB, 0, NULL, &memory) == VK_SUCCESS)
                vkFreeMemory(lodger->rig.device, memory, NULL);
            else
                lodger->failures++;
        }
        pthread_barrier_wait(&lodger->step);
    }
    // Any thread-local destructor that the layer left behind runs after this, when its code is gone.
    pthread_barrier_wait(&lodger->step);
    return NULL;
}

static void threads_outlive_the_layer_as_it_is_unloaded_and_loaded_again(void **state)
{
    (void)state;
    static struct lodger lodger;
    pthread_barrier_init(&lodger.step, NULL, WORKERS + 1);
    pthread_t threads[WORKERS];
    for (size_t i = 0; i < WORKERS; i++)
        require(pthread_create(&threads[i], NULL, lodger_run, &lodger) == 0);
    for (int load = 0; load < RELOADS; load++) {
        rig_open(&lodger.rig, NULL);
        assert_true(belongs_to_layer(vkGetDeviceProcAddr(lodger.rig.device, "vkAllocateMemory")));
        pthread_barrier_wait(&lodger.step);
        pthread_barrier_wait(&lodger.step);
        pooled_memory_works(&lodger.rig);
        rig_close(&lodger.rig);
    }
    pthread_barrier_wait(&lodger.step);
    for (size_t i = 0; i < WORKERS; i++)
        pthread_join(threads[i], NULL);
    pthread_barrier_destroy(&lodger.step);
    assert_int_equal(lodger.failures, 0);
}

#define HANDLER_FINISHED 42

static struct rig rig_at_exit;

static void use_and_close_at_exit(void)
{
    struct bound_buffer buffer = bound_buffer_create(&rig_at_exit.harness, 2 * MIB, MEMORY_HOST);
    bool pooled = rig_is_pooled(&rig_at_exit, buffer.memory);
    bound_buffer_destroy(&rig_at_exit.harness, &buffer);
    rig_close(&rig_at_exit);
    _exit(pooled ? HANDLER_FINISHED : 1);
}

static void vulkan_works_in_an_exit_handler(void **state)
{
    (void)state;
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        // Registered first, so it runs after any handler of the layer's.
        require(atexit(use_and_close_at_exit) == 0);
        rig_open(&rig_at_exit, &(struct rig_options){.harness.stats_file = true});
        pooled_memory_works(&rig_at_exit);
        exit(0);
    }
    int status = 0;
    require(waitpid(child, &status, 0) == child);
    assert_true(WIFEXITED(status));
    assert_int_equal(WEXITSTATUS(status), HANDLER_FINISHED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commands_of_no_concern_resolve_past_the_layer),
        cmocka_unit_test(a_command_that_is_null_without_the_layer_is_null_with_it),
        cmocka_unit_test(nothing_is_printed_unasked_and_never_to_standard_output),
        cmocka_unit_test(an_instance_outlives_an_older_and_a_newer_one),
        cmocka_unit_test(threads_outlive_the_layer_as_it_is_unloaded_and_loaded_again),
        cmocka_unit_test(vulkan_works_in_an_exit_handler),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
