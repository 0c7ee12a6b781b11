// A Vulkan program that knows nothing of the layer, and does what its arguments say, in order.
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/resources.h"

#define MAX_ITEMS 200000
#define MAX_DEVICES 4
#define CHURN_SLOTS 256

struct item {
    VkDeviceMemory memory;
    VkBuffer buffer;
    VkImage image;
};

// Two stacks. Steps act on the top of each.
static struct harness devices[MAX_DEVICES + 1], *top = devices;
static struct item items[MAX_ITEMS], *next_item = items;

static atomic_bool churn_stops;

static uint32_t number(const char *text)
{
    return (uint32_t)strtoul(text, NULL, 10);
}

static void name_memory(VkDeviceMemory memory, const char *name)
{
    const VkDebugUtilsObjectNameInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
        .objectType = VK_OBJECT_TYPE_DEVICE_MEMORY,
        .objectHandle = (uint64_t)memory,
        .pObjectName = name,
    };
    PFN_vkVoidFunction set_name = vkGetInstanceProcAddr(top->instance, "vkSetDebugUtilsObjectNameEXT");
    assert_vk(((PFN_vkSetDebugUtilsObjectNameEXT)set_name)(top->device, &info));
}

static void push_named(struct item item, const char *name)
{
    name_memory(item.memory, name);
    *next_item++ = item;
}

static void open_device(char **arguments)
{
    (void)arguments;
    static const char *const extensions[] = {VK_EXT_DEBUG_UTILS_EXTENSION_NAME, NULL};
    harness_open(++top, &(struct harness_options){.layer = LAYER_BY_SWITCHES,
                                                  .instance_extensions = extensions,
                                                  .application_name = "My Game"});
}

static void close_device(char **arguments)
{
    (void)arguments;
    harness_close(top--);
}

static void open_only_instance(char **arguments)
{
    (void)arguments;
    assert_vk(harness_create_instance(++top, &(struct harness_options){.layer = LAYER_BY_SWITCHES}));
}

static void make_buffer(char **arguments)
{
    struct bound_buffer made = bound_buffer_create(top, number(arguments[0]), MEMORY_DEVICE);
    push_named((struct item){.memory = made.memory, .buffer = made.buffer}, arguments[1]);
}

static void make_image(char **arguments)
{
    struct bound_image made = bound_image_create(top, number(arguments[0]), number(arguments[1]));
    push_named((struct item){.memory = made.memory, .image = made.image}, arguments[2]);
}

// Failures are left for the statistics to count.
static void allocate_many(char **arguments)
{
    for (uint32_t i = number(arguments[0]); i > 0; i--) {
        *next_item = (struct item){0};
        if (memory_try_allocate(top, strtoull(arguments[1], NULL, 10), 0, NULL, &next_item->memory) ==
            VK_SUCCESS)
            next_item++;
    }
}

static void allocate_unpoolable(char **arguments)
{
    const VkBaseInStructure future = {.sType = (VkStructureType)1000999000};
    *next_item = (struct item){0};
    if (memory_try_allocate(top, number(arguments[0]), 0, &future, &next_item->memory) == VK_SUCCESS)
        next_item++;
}

static void drop_item(bool leak_memory)
{
    next_item--;
    vkDestroyBuffer(top->device, next_item->buffer, NULL);
    vkDestroyImage(top->device, next_item->image, NULL);
    if (!leak_memory)
        vkFreeMemory(top->device, next_item->memory, NULL);
}

static void free_items(char **arguments)
{
    for (uint32_t i = number(arguments[0]); i > 0; i--)
        drop_item(false);
}

// Frees every other item, which leaves gaps.
static void thin_items(char **arguments)
{
    (void)arguments;
    for (ptrdiff_t i = (next_item - items) / 2 * 2 - 1; i > 0; i -= 2) {
        struct item doomed = items[i];
        items[i] = next_item[-1];
        next_item[-1] = doomed;
        drop_item(false);
    }
}

static void wait_until_idle(char **arguments)
{
    (void)arguments;
    assert_vk(vkDeviceWaitIdle(top->device));
}

static void leak_item(char **arguments)
{
    (void)arguments;
    drop_item(true);
}

// As a program with its own allocator frees its chunks, whatever is left in them.
static void abandon_item(char **arguments)
{
    (void)arguments;
    vkFreeMemory(top->device, (--next_item)->memory, NULL);
}

static void *churn(void *seed)
{
    VkDeviceMemory slots[CHURN_SLOTS] = {0};
    for (uint32_t random = (uint32_t)(uintptr_t)seed; !churn_stops;) {
        random = random * 1664525 + 1013904223;
        VkDeviceMemory *slot = &slots[random >> 24];
        vkFreeMemory(top->device, *slot, NULL);
        if (memory_try_allocate(top, 1 + (random >> 8 & 0xffff), 0, NULL, slot) != VK_SUCCESS)
            abort();
        if (random >> 20 & 1)
            name_memory(*slot, "churned");
    }
    for (size_t i = 0; i < CHURN_SLOTS; i++)
        vkFreeMemory(top->device, slots[i], NULL);
    return NULL;
}

// Prints the process id, and waits for a line.
static void wait_for_test(char **arguments)
{
    (void)arguments;
    printf("%d\n", (int)getpid());
    fflush(stdout);
    for (int c = 0; c != '\n' && c != EOF;)
        c = getchar();
}

static void wait_while_churning(char **arguments)
{
    pthread_t threads[2];
    for (uintptr_t i = 0; i < COUNT_OF(threads); i++)
        require(pthread_create(&threads[i], NULL, churn, (void *)i) == 0);
    wait_for_test(arguments);
    churn_stops = true;
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        pthread_join(threads[i], NULL);
}

static void sleep_milliseconds(char **arguments)
{
    usleep(1000 * number(arguments[0]));
}

static void change_directory(char **arguments)
{
    require(chdir(arguments[0]) == 0);
}

static void set_variable(char **arguments)
{
    require(setenv(arguments[0], arguments[1], 1) == 0);
}

static void leave_at_once(void)
{
    _exit(EXIT_SUCCESS);
}

// The child runs the exit handlers that were registered after this step, and no others: lavapipe's would
// wait for threads that a child does not have.
static void limit_exit_handlers(char **arguments)
{
    (void)arguments;
    require(atexit(leave_at_once) == 0);
}

static void fork_and_exit(char **arguments)
{
    (void)arguments;
    pid_t child = fork();
    if (child == 0)
        exit(EXIT_SUCCESS);
    int status;
    require(waitpid(child, &status, 0) == child && status == 0);
}

static void raise_signal(char **arguments)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    signal((int)number(arguments[0]), SIG_DFL);
    raise((int)number(arguments[0]));
}

static void exit_at_once(char **arguments)
{
    _exit((int)number(arguments[0]));
}

// Takes all the remaining arguments.
static void execute_program(char **arguments)
{
    require(execvp(arguments[0], arguments) == 0);
}

static const struct {
    const char *name;
    int argument_count;
    void (*run)(char **arguments);
} steps[] = {
    {"open", 0, open_device},
    {"close", 0, close_device},
    {"instance", 0, open_only_instance},
    {"buffer", 2, make_buffer},
    {"image", 3, make_image},
    {"allocate", 2, allocate_many},
    {"unpoolable", 1, allocate_unpoolable},
    {"free", 1, free_items},
    {"thin", 0, thin_items},
    {"idle", 0, wait_until_idle},
    {"leak", 0, leak_item},
    {"abandon", 0, abandon_item},
    {"wait", 0, wait_for_test},
    {"churn", 0, wait_while_churning},
    {"sleep", 1, sleep_milliseconds},
    {"chdir", 1, change_directory},
    {"setenv", 2, set_variable},
    {"limit-exit", 0, limit_exit_handlers},
    {"fork", 0, fork_and_exit},
    {"raise", 1, raise_signal},
    {"_exit", 1, exit_at_once},
    {"exec", 1, execute_program},
};

int main(int argc, char **argv)
{
    for (int i = 1; i < argc;) {
        size_t step = 0;
        while (step < COUNT_OF(steps) && strcmp(steps[step].name, argv[i]) != 0)
            step++;
        require(step < COUNT_OF(steps) && i + steps[step].argument_count < argc);
        steps[step].run(argv + i + 1);
        i += 1 + steps[step].argument_count;
    }
    return EXIT_SUCCESS;
}
