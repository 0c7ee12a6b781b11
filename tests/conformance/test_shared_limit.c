// A limit is the process's, for each GPU, whichever instances the memory belongs to.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/gpu/rig.h"
#include "tests/support/host_heap.h"

#define LIMITED(size) "{\"log_level\": \"off\", \"heap_limits\": {\"0\": \"" size "\"}}"
#define MOST_PIECES 256

struct user {
    struct rig rig;
    VkDeviceMemory pieces[MOST_PIECES];
    uint32_t count;
};

static struct user first, second;

static void user_open(struct user *user, const char *profile, struct harness_options options)
{
    user->count = 0;
    options.layer = LAYER_ON_UNAWARE;
    rig_open(&user->rig, &(struct rig_options){.profile = profile, .harness = options});
}

static void open_with(struct user *user, const char *config)
{
    user_open(user, "discrete", (struct harness_options){.config = config});
}

// Allocates up to `wanted` MiB in heap 0, and returns how many the user has then.
static uint32_t take(struct user *user, uint32_t wanted)
{
    while (wanted-- > 0 && user->count < MOST_PIECES &&
           memory_try_allocate(&user->rig.harness, MIB, 0, NULL, &user->pieces[user->count]) == VK_SUCCESS)
        user->count++;
    return user->count;
}

static void give_back(struct user *user)
{
    while (user->count > 0)
        vkFreeMemory(user->rig.device, user->pieces[--user->count], NULL);
}

static void user_close(struct user *user)
{
    give_back(user);
    rig_close(&user->rig);
}

static VkDeviceSize usage(const struct user *user)
{
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &budget};
    vkGetPhysicalDeviceMemoryProperties2(user->rig.harness.physical_device, &properties);
    return budget.heapUsage[0];
}

static void two_instances_share_it_and_each_reports_the_whole(void **state)
{
    (void)state;
    open_with(&first, LIMITED("128MiB"));
    open_with(&second, LIMITED("128MiB"));
    assert_int_equal(take(&first, 80), 80);
    harness_destroy_device(&second.rig.harness);
    assert_int_equal(usage(&second), 80 * MIB);
    assert_vk(harness_create_device(&second.rig.harness));
    second.rig.device = second.rig.harness.device;

    assert_in_range(take(&second, 128), 40, 48);
    assert_int_equal(usage(&first), (80 + second.count) * MIB);
    assert_int_equal(usage(&second), usage(&first));
    user_close(&first);
    assert_int_equal(take(&second, 128), 128);
    user_close(&second);
}

static void *take_all(void *user)
{
    take(user, MOST_PIECES);
    return NULL;
}

static void threads_of_two_instances_cannot_pass_it(void **state)
{
    (void)state;
    open_with(&first, LIMITED("128MiB"));
    open_with(&second, LIMITED("128MiB"));
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, take_all, &first), 0);
    take_all(&second);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(first.count + second.count, 128);
    assert_int_equal(rig_counters(&first.rig).held_bytes + rig_counters(&second.rig).held_bytes, 128 * MIB);
    user_close(&first);
    user_close(&second);
}

static void leave_an_empty_block(const struct user *user)
{
    vkFreeMemory(user->rig.device, memory_allocate(&user->rig.harness, KIB, 0), NULL);
}

static void empty_blocks_of_another_instance_are_given_back(void **state)
{
    (void)state;
    open_with(&first, LIMITED("64MiB"));
    open_with(&second, LIMITED("64MiB"));
    leave_an_empty_block(&first);
    assert_int_equal(take(&second, 64), 64);
    assert_int_equal(rig_counters(&first.rig).held_bytes, 0);
    user_close(&first);
    user_close(&second);
}

static void another_instances_allocation_callbacks_are_left_alone(void **state)
{
    (void)state;
    struct host_heap heap = {0};
    VkAllocationCallbacks callbacks = host_callbacks(&heap);
    user_open(&first, "discrete",
              (struct harness_options){.config = LIMITED("64MiB"), .allocator = &callbacks});
    open_with(&second, LIMITED("64MiB"));
    leave_an_empty_block(&first);
    long live = heap.live;
    VkDeviceSize kept = rig_counters(&first.rig).held_bytes;
    assert_true(kept > 0);
    assert_int_equal(take(&second, 64), (64 * MIB - kept) / MIB);
    assert_int_equal(heap.live, live);
    // What the two share is not in the first one's memory.
    user_close(&first);
    assert_int_equal(heap.live, 0);
    assert_int_equal(take(&second, 64), 64);
    user_close(&second);
}

static void each_instance_holds_the_sum_to_its_own_limit(void **state)
{
    (void)state;
    user_open(&first, "discrete", (struct harness_options){.api_version = VK_API_VERSION_1_0});
    open_with(&second, LIMITED("32MiB"));
    assert_int_equal(take(&first, 100), 100);
    assert_int_equal(take(&second, 1), 0);
    assert_int_equal(usage(&second), 100 * MIB);
    give_back(&first);
    assert_int_equal(take(&second, 100), 32);
    assert_int_equal(take(&first, 100), 100);
    user_close(&first);
    user_close(&second);
}

static void another_gpu_has_a_limit_of_its_own(void **state)
{
    (void)state;
    open_with(&first, LIMITED("32MiB"));
    user_open(&second, "integrated", (struct harness_options){.config = LIMITED("32MiB")});
    assert_int_equal(take(&first, 64), 32);
    assert_int_equal(take(&second, 64), 32);
    user_close(&first);
    user_close(&second);
}

static void a_child_process_has_a_limit_of_its_own(void **state)
{
    (void)state;
#ifdef __SANITIZE_THREAD__
    skip_because("TSan allows no new thread in the child of a program that has threads");
#endif
    skip_on_windows("Windows has no fork");
    open_with(&first, LIMITED("32MiB"));
    assert_int_equal(take(&first, 64), 32);
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        open_with(&second, LIMITED("32MiB"));
        _exit((int)take(&second, 64));
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status));
    assert_int_equal(WEXITSTATUS(status), 32);
    user_close(&first);
}

static void a_section_can_name_a_gpu(void **state)
{
    (void)state;
    const char config[] = "{\"log_level\": \"off\", \"programs\": ["
                          "{\"match\": {\"gpu_index\": 0}, \"heap_limits\": \"24MiB\"},"
                          "{\"match\": {\"gpu\": \"*discrete*\"}, \"heap_limits\": \"16MiB\"},"
                          "{\"match\": {\"gpu_index\": 1}, \"heap_limits\": \"8MiB\"}]}";
    open_with(&first, config);
    user_open(&second, "integrated", (struct harness_options){.config = config});
    assert_int_equal(first.rig.harness.memory.memoryHeaps[0].size, 16 * MIB);
    assert_int_equal(take(&first, 64), 16);
    assert_int_equal(take(&second, 64), 24);
    user_close(&first);
    user_close(&second);
}

// With the driver listed twice, an instance has two GPUs that nothing but their order tells apart.
static void twins_have_their_own_sections_and_limits(void **state)
{
    (void)state;
    skip_on_windows("Wine is one driver, however many Linux has");
    char one[1024], two[2048], copy[TEMP_PATH_MAX], manifest[TEMP_PATH_MAX + 8];
    snprintf(one, sizeof one, "%s", getenv("VK_ICD_FILENAMES"));
    char *text = file_read_text(one);
    temp_file_create(copy, text);
    free(text);
    snprintf(manifest, sizeof manifest, "%s.json", copy);
    assert_int_equal(rename(copy, manifest), 0);
    snprintf(two, sizeof two, "%s:%s", one, manifest);
    setenv("VK_ICD_FILENAMES", two, 1);
    const char config[] = "{\"log_level\": \"off\", \"heap_limits\": \"16MiB\", \"programs\": ["
                          "{\"match\": {\"gpu_index\": 1}, \"heap_limits\": \"8MiB\"}]}";
    open_with(&first, config);
    open_with(&second, config);
    setenv("VK_ICD_FILENAMES", one, 1);

    VkPhysicalDevice gpus[2];
    uint32_t count = 2;
    assert_vk(vkEnumeratePhysicalDevices(second.rig.harness.instance, &count, gpus));
    unlink(manifest);
    assert_int_equal(count, 2);
    assert_int_equal(take(&first, 64), 16);
    assert_int_equal(take(&second, 64), 0);
    harness_destroy_device(&second.rig.harness);
    second.rig.harness.physical_device = gpus[1];
    assert_vk(harness_create_device(&second.rig.harness));
    second.rig.device = second.rig.harness.device;
    assert_int_equal(take(&second, 64), 8);
    user_close(&first);
    user_close(&second);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_instances_share_it_and_each_reports_the_whole),
        cmocka_unit_test(threads_of_two_instances_cannot_pass_it),
        cmocka_unit_test(empty_blocks_of_another_instance_are_given_back),
        cmocka_unit_test(another_instances_allocation_callbacks_are_left_alone),
        cmocka_unit_test(each_instance_holds_the_sum_to_its_own_limit),
        cmocka_unit_test(another_gpu_has_a_limit_of_its_own),
        cmocka_unit_test(a_child_process_has_a_limit_of_its_own),
        cmocka_unit_test(a_section_can_name_a_gpu),
        cmocka_unit_test(twins_have_their_own_sections_and_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
