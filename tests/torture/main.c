#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/gpu/test_gpu.h"
#include "tests/support/resources.h"
#include "tests/torture/allocation.h"
#include "tests/torture/batch.h"
#include "tests/torture/operations.h"
#include "tests/torture/tally.h"

// What a round reaches depends on the threads' timing, so one that leaves something untested is followed by
// another. Lost bytes and failed calls end the run at once, in any round.
#define ROUNDS_MAX 10

static const char usage[] =
    "usage: torture [OPTION...]\n"
    "  --seed N           with one thread, a seed always gives the same run (1)\n"
    "  --operations N     in each round, for all threads together (20000)\n"
    "  --threads N        from 1 to 16 (1)\n"
    "  --no-layer         run on the driver alone\n"
    "  --validate WHERE   with the validation layer above or below ours\n"
    "  --expect-zero      new memory must be zero, as zero_memory promises\n"
    "  --may-run-out      a full heap is no failure, and must be met, as under heap_limits\n"
    "  --may-spill        a bind may fail if the resource refuses some memory types, as under "
    "overflow_to_host\n"
    "  --late-events      set events after the submit that waits for them, as older programs do\n"
    "  --no-late-signals  never submit a wait for a semaphore before its signal\n"
    "  --no-addresses     give no buffer a device address, so that no bind is refused for being late\n"
    "  --defragment       enable the layer's extension, and use its three forms of defragmentation\n"
    "  --expect-moves     mostly large unmapped buffers, of which auto_defragment must move some\n"
    "Rounds follow each other until every operation has run, and all that the options expect has happened.\n"
    "VMA_LAYER_ variables configure the layer, and VMA_TEST_GPU chooses a simulated GPU.\n"
    "With VMA_TEST_SHIM set, the device is taken to execute nothing, and only the host's writes are "
    "checked.\n";

static bool parse_number(const char *text, uint64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && !*end && !errno;
}

static bool parse_option(int letter, struct torture_options *options, struct harness_options *harness)
{
    uint64_t threads = 0;
    switch (letter) {
    case 's':
        return parse_number(optarg, &options->seed);
    case 'o':
        return parse_number(optarg, &options->operations);
    case 't':
        options->threads = parse_number(optarg, &threads) && threads <= THREADS_MAX ? (uint32_t)threads : 0;
        return options->threads > 0;
    case 'v':
        harness->validation = strcmp(optarg, "above") == 0 ? VALIDATION_ABOVE : VALIDATION_BELOW;
        return harness->validation == VALIDATION_ABOVE || strcmp(optarg, "below") == 0;
    case 'n':
        harness->layer = LAYER_OFF;
        return true;
    case 'z':
        options->expect_zero = true;
        return true;
    case 'r':
        options->may_run_out = true;
        return true;
    case 'p':
        options->may_spill = true;
        return true;
    case 'm':
        options->expect_moves = true;
        return true;
    case 'e':
        options->late_events = true;
        return true;
    case 'w':
        options->no_late_signals = true;
        return true;
    case 'a':
        options->no_addresses = true;
        return true;
    case 'd':
        options->defragment = true;
        harness->layer = LAYER_ON;
        return true;
    default:
        return false;
    }
}

static bool parse_options(int count, char **arguments, struct torture_options *options,
                          struct harness_options *harness)
{
    static const struct option known[] = {
        {"seed", required_argument, NULL, 's'},      {"operations", required_argument, NULL, 'o'},
        {"threads", required_argument, NULL, 't'},   {"validate", required_argument, NULL, 'v'},
        {"no-addresses", no_argument, NULL, 'a'},    {"no-layer", no_argument, NULL, 'n'},
        {"expect-zero", no_argument, NULL, 'z'},     {"may-run-out", no_argument, NULL, 'r'},
        {"may-spill", no_argument, NULL, 'p'},       {"expect-moves", no_argument, NULL, 'm'},
        {"late-events", no_argument, NULL, 'e'},     {"defragment", no_argument, NULL, 'd'},
        {"no-late-signals", no_argument, NULL, 'w'}, {0},
    };
    *options = (struct torture_options){.seed = 1, .operations = 20000, .threads = 1};
    for (int letter; (letter = getopt_long(count, arguments, "", known, NULL)) != -1;)
        if (!parse_option(letter, options, harness))
            return false;
    return optind == count;
}

static void torture_open(struct torture *torture, struct harness_options options)
{
    VkPhysicalDeviceVulkan13Features features13 = {.sType =
                                                       VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
                                                   .synchronization2 = VK_TRUE,
                                                   .maintenance4 = VK_TRUE};
    VkPhysicalDeviceVulkan12Features features12 = {.sType =
                                                       VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                   .pNext = &features13,
                                                   .timelineSemaphore = VK_TRUE,
                                                   .bufferDeviceAddress = VK_TRUE};
    options.device_next = &features12;
    harness_open(&torture->harness, &options);
    torture->usable_types = memory_ordinary_types(&torture->harness);
    torture->executes = harness_can_check_device_writes();
    // Such a device passes a wait at once, and validation then takes the semaphore for signalled.
    torture->options.no_late_signals |= !torture->executes;

    const struct test_gpu *gpu = test_gpu_find(torture->harness.device);
    torture->simulated = gpu;
    if (gpu)
        gpu->configure(torture->harness.device,
                       &(struct test_gpu_settings){.fill_garbage = torture->options.expect_zero});
}

static void *worker_main(void *argument)
{
    struct worker *worker = argument;
    const struct torture_options *options = &worker->torture->options;
    operations_run(worker, (options->operations + worker->index) / options->threads);
    worker->operation = "the last check";
    allocations_free_all(worker);
    return NULL;
}

static void round_run(struct torture *torture, struct random *seeds, struct tally *total)
{
    static struct worker workers[THREADS_MAX];
    pthread_t threads[THREADS_MAX];
    uint32_t count = torture->options.threads;
    for (uint32_t i = 0; i < count; i++) {
        workers[i] = (struct worker){.torture = torture,
                                     .device = torture->harness.device,
                                     .index = i,
                                     .random = {random_next(seeds)},
                                     .operation = "the start",
                                     .allocation_goal = WORKER_ALLOCATIONS_MAX / 2};
        batches_create(&workers[i]);
    }
    for (uint32_t i = 0; i < count; i++)
        require(pthread_create(&threads[i], NULL, worker_main, &workers[i]) == 0);

    for (uint32_t i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        batches_destroy(&workers[i]);
        tally_add(total, &workers[i].tally);
    }
}

int main(int count, char **arguments)
{
    static struct torture torture = {
        .round = 1, .queue_lock = PTHREAD_MUTEX_INITIALIZER, .mailbox_lock = PTHREAD_MUTEX_INITIALIZER};
    struct harness_options options = {.layer = LAYER_ON_UNAWARE};
    if (!parse_options(count, arguments, &torture.options, &options)) {
        fputs(usage, stderr);
        return 2;
    }
    torture_open(&torture, options);
    struct random seeds = {torture.options.seed};
    struct tally total = {0};
    const char *untested = NULL;
    do {
        round_run(&torture, &seeds, &total);
        untested = tally_find_untested(&torture, &total);
        if (untested)
            printf("round %u left this untested: %s\n", torture.round, untested);
    } while (untested && ++torture.round <= ROUNDS_MAX);
    tally_print(&torture, &total);
    harness_close(&torture.harness);
    return untested ? 1 : 0;
}
