#include "cli/target.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/output.h"
#include "cli/processes.h"
#include "layer/base/log.h"

#define TARGETS_MAX 256
#define MONITOR_HINT "start the program with 'vma-layer run', or set \"monitor\": true"

struct targets {
    struct process_list all;
    const struct process *items[TARGETS_MAX];
    size_t count;
};

static void add_target(void *context, uint32_t id)
{
    struct targets *targets = context;
    const struct process *process = process_list_find(&targets->all, id);
    for (size_t i = 0; i < targets->count; i++)
        process = targets->items[i] == process ? NULL : process;
    if (process && process->own && targets->count < TARGETS_MAX)
        targets->items[targets->count++] = process;
}

// This user's processes that have the monitor on.
static void read_targets(struct targets *targets)
{
    *targets = (struct targets){.all = os_list_processes()};
    os_list_servers(add_target, targets);
}

static void print_targets(FILE *stream, const struct targets *targets)
{
    fprintf(stream, "%8s  PROGRAM\n", "PID");
    for (size_t i = 0; i < targets->count; i++) {
        char name[PROCESS_NAME_MAX];
        process_command(targets->items[i], name);
        fprintf(stream, "%8u  %s\n", targets->items[i]->id, output_disarm(name));
    }
}

int target_list(void)
{
    struct targets targets;
    read_targets(&targets);
    if (targets.count > 0)
        print_targets(stdout, &targets);
    else
        log_message(LOG_ERROR, "no program of yours has a Vulkan device with the monitor on; " MONITOR_HINT);
    free(targets.all.items);
    return targets.count > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

// Keeps those that `word` means. `id` is its value, or 0 if it is a name.
static void narrow_targets(struct targets *targets, const char *word, uint32_t id)
{
    size_t kept = 0;
    for (size_t i = 0; i < targets->count; i++) {
        const struct process *process = targets->items[i];
        if (process->id == id) {
            targets->items[0] = process;
            kept = 1;
            break;
        }
        if (id ? process_descends_from(&targets->all, process, id) : process_is_called(process, word))
            targets->items[kept++] = process;
    }
    targets->count = kept;
}

uint32_t target_find(const char *word)
{
    char *end;
    long long number = strtoll(word, &end, 10);
    uint32_t id = !*end && number > 0 && number <= INT32_MAX ? (uint32_t)number : 0;
    struct targets targets;
    read_targets(&targets);
    narrow_targets(&targets, word, id);

    // An id that matches nothing is still asked, which gives the exact reason.
    uint32_t found = targets.count == 1 ? targets.items[0]->id : targets.count == 0 ? id : 0;
    if (targets.count > 1) {
        log_message(LOG_ERROR, "'%s' could mean any of these; give one process id", word);
        print_targets(stderr, &targets);
    }
    free(targets.all.items);
    if (!found && targets.count == 0 && (end != word || !*word))
        command_usage_error("'%s' is not a valid process id, or the name of a monitored program", word);
    if (!found && targets.count == 0)
        log_message(LOG_ERROR,
                    "no program called '%s' has a Vulkan device with the monitor on; " MONITOR_HINT, word);
    return found;
}

void target_explain_failure(uint32_t process, int error)
{
    if (error == ECONNREFUSED && !os_process_exists(process))
        log_message(LOG_ERROR, "there is no process %u", process);
    else if (error == ECONNREFUSED)
        log_message(LOG_ERROR,
                    "process %u has no Vulkan device with the monitor on, or is in a sandbox; " MONITOR_HINT,
                    process);
    else if (error == EACCES)
        log_message(LOG_ERROR, "process %u belongs to another user", process);
    else
        log_message(LOG_ERROR, "process %u did not answer: %s", process, platform_error_text(error));
}

int target_ask(uint32_t process, const char *request, struct dump_file *dump)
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
