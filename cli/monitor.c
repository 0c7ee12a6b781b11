// top and dump, which ask a running program's layer.
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/dump_file.h"
#include "cli/output.h"
#include "layer/base/log.h"
#include "layer/base/platform.h"
#include "layer/features/statistics/protocol.h"

#define INTERVAL_MIN_SECONDS 0.01
#define INTERVAL_MAX_SECONDS 86400
#define CLEAR_SCREEN "\033[H\033[2J"
#define ROW_FORMAT "%11s %10s %10s %10s %7s %12s %10s  %s\n"

static uint32_t parse_positive(const char *text, const char *what)
{
    char *end;
    long long value = strtoll(text, &end, 10);
    if (*end || value < 1 || value > INT32_MAX)
        command_usage_error("'%s' is not a valid %s", text, what);
    return (uint32_t)value;
}

static uint32_t parse_process_argument(int argc, char **argv)
{
    if (argc - optind != 1)
        command_usage_error("%s takes one process id", argv[0]);
    return parse_positive(argv[optind], "process id");
}

static bool process_exists(uint32_t process)
{
    return kill((pid_t)process, 0) == 0 || errno != ESRCH;
}

static void explain_failure(uint32_t process, int error)
{
    if (error == ECONNREFUSED && !process_exists(process))
        log_message(LOG_ERROR, "there is no process %u", process);
    else if (error == ECONNREFUSED)
        log_message(LOG_ERROR,
                    "process %u has no Vulkan device with the monitor on; start the program with 'vma-layer "
                    "run', or set \"monitor\": true, and give the id of the program itself",
                    process);
    else if (error == EACCES)
        log_message(LOG_ERROR, "process %u belongs to another user", process);
    else
        log_message(LOG_ERROR, "process %u did not answer: %s", process, strerror(error));
}

// Returns 0 or an errno value.
static int fetch_dump(uint32_t process, const char *request, struct dump_file *dump)
{
    char *reply;
    size_t length;
    int error = platform_server_ask(process, request, &reply, &length);
    if (!error && length == 0)
        error = ECONNRESET;
    if (!error && !dump_file_parse("the reply", reply, length, dump))
        error = EBADMSG;
    free(reply);
    return error;
}

int command_dump(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'}, {"peak", no_argument, NULL, 'p'}, OPTIONS_END};
    const char *output = NULL;
    const char *request = MONITOR_REQUEST_NOW;
    for (int option; (option = command_next_option(argc, argv, ":ho:", options)) != -1;) {
        if (option == 'o')
            output = optarg;
        else
            request = MONITOR_REQUEST_PEAK;
    }
    uint32_t process = parse_process_argument(argc, argv);

    struct dump_file dump;
    int error = fetch_dump(process, request, &dump);
    if (error) {
        explain_failure(process, error);
        return EXIT_FAILURE;
    }
    bool written = output_write(output, dump.text, dump.length);
    dump_file_release(&dump);
    return written ? EXIT_SUCCESS : EXIT_FAILURE;
}

static void print_row(const json_t *figures, const char *title)
{
    uint64_t limit = member_number(figures, "LimitBytes");
    printf(ROW_FORMAT, phrase_from_count(member_number(figures, "LiveAllocations")).text,
           phrase_from_bytes(member_number(figures, "LiveBytes")).text,
           phrase_from_bytes(member_number(figures, "HeldBytes")).text,
           phrase_from_bytes(member_number(figures, "PeakHeldBytes")).text,
           phrase_from_count(member_number(figures, "Blocks")).text,
           phrase_from_bytes(member_number(figures, "LargestFreeRange")).text,
           limit ? phrase_from_bytes(limit).text : "-", title);
}

static void print_screen(const struct dump_file *dump)
{
    const json_t *program = json_object_get(dump->layer, "Program");
    const json_t *device = json_object_get(dump->layer, "Device");
    const json_t *total = json_object_get(device, "Total");
    printf("%s (%" PRIu64 "), device %" PRIu64 " on %s\n",
           phrase_from_name(member_text(program, "Executable")).text, member_number(program, "ProcessId"),
           member_number(device, "Number"),
           phrase_from_name(member_text(json_object_get(dump->root, "General"), "GPU")).text);
    printf("%s allocations asked for, %s driver allocations, %s failed\n\n",
           phrase_from_count(member_number(total, "AllocationsRequested")).text,
           phrase_from_count(member_number(total, "DriverAllocations")).text,
           phrase_from_count(member_number(total, "AllocationsFailed")).text);
    printf(ROW_FORMAT, "ALLOCATIONS", "IN USE", "HELD", "PEAK HELD", "BLOCKS", "LARGEST FREE", "LIMIT",
           "WHERE");

    char title[2 * sizeof(struct phrase)];
    size_t index;
    const json_t *figures;
    json_array_foreach(json_object_get(device, "Heaps"), index, figures)
    {
        snprintf(title, sizeof title, "heap %" PRIu64, member_number(figures, "Heap"));
        print_row(figures, title);
    }
    json_array_foreach(json_object_get(device, "Pools"), index, figures)
    {
        bool custom = json_object_get(figures, "Name");
        snprintf(title, sizeof title, "type %" PRIu64 ", %s%s", member_number(figures, "MemoryType"),
                 custom ? "pool " : "default pool", phrase_from_name(member_text(figures, "Name")).text);
        print_row(figures, title);
    }
    print_row(total, "total");
}

static struct timespec parse_interval(const char *text)
{
    char *end;
    double seconds = strtod(text, &end);
    if (*end || !(seconds >= INTERVAL_MIN_SECONDS && seconds <= INTERVAL_MAX_SECONDS))
        command_usage_error("--interval takes seconds from %g to %d, not '%s'", INTERVAL_MIN_SECONDS,
                            INTERVAL_MAX_SECONDS, text);
    time_t whole = (time_t)seconds;
    return (struct timespec){whole, (long)((seconds - (double)whole) * 1e9)};
}

int command_top(int argc, char **argv)
{
    static const struct option options[] = {
        {"interval", required_argument, NULL, 'i'}, {"count", required_argument, NULL, 'n'}, OPTIONS_END};
    struct timespec interval = {.tv_sec = 1};
    uint64_t count = UINT64_MAX;
    for (int option; (option = command_next_option(argc, argv, ":h", options)) != -1;) {
        if (option == 'i')
            interval = parse_interval(optarg);
        else
            count = parse_positive(optarg, "count");
    }
    uint32_t process = parse_process_argument(argc, argv);

    for (uint64_t update = 0; update < count && !ferror(stdout); update++) {
        if (update > 0)
            nanosleep(&interval, NULL);
        struct dump_file dump;
        int error = fetch_dump(process, MONITOR_REQUEST_FIGURES, &dump);
        if (update > 0 && (error == ECONNREFUSED || error == ECONNRESET || error == EPIPE)) {
            printf("\nProcess %u has ended, or destroyed its last device.\n", process);
            break;
        }
        if (error) {
            explain_failure(process, error);
            return EXIT_FAILURE;
        }
        fputs(isatty(STDOUT_FILENO) ? CLEAR_SCREEN : update > 0 ? "\n" : "", stdout);
        print_screen(&dump);
        fflush(stdout);
        dump_file_release(&dump);
    }
    return EXIT_SUCCESS;
}
