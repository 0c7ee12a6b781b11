#include "cli/child.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "layer/base/log.h"

#define SHELL_SIGNAL_BASE 128

static void fill_forwarded_signals(sigset_t *signals)
{
    // Job control stops and continues the whole process group, and a fault is the launcher's own.
    static const int kept[] = {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT, SIGSEGV, SIGBUS, SIGILL, SIGFPE};
    sigfillset(signals);
    for (size_t i = 0; i < sizeof kept / sizeof kept[0]; i++)
        sigdelset(signals, kept[i]);
}

// The terminal signals its whole foreground group, so the program has had such a signal already. The
// exception is a hang-up, which goes to the session's leader alone.
static bool program_had_it_too(const siginfo_t *signal)
{
    return signal->si_code == SI_KERNEL && !(signal->si_signo == SIGHUP && getsid(0) == getpid());
}

static void record_end(struct child *child, pid_t id, int status)
{
    struct child_end end = {(uint32_t)id, WEXITSTATUS(status), 0};
    if (WIFSIGNALED(status))
        end = (struct child_end){(uint32_t)id, SHELL_SIGNAL_BASE + WTERMSIG(status), WTERMSIG(status)};
    if (end.id == child->end.id) {
        child->end = end;
        return;
    }
    // Without memory for it, the summary only cannot say how that process ended.
    struct child_end *grown = reallocarray(child->adopted_ends, child->adopted_count + 1, sizeof end);
    if (grown) {
        child->adopted_ends = grown;
        grown[child->adopted_count++] = end;
    }
}

// Returns whether the program itself was among those that have ended.
static bool collect_ends(struct child *child)
{
    bool program_ended = false;
    int status;
    for (pid_t id; (id = waitpid(-1, &status, WNOHANG)) > 0;) {
        record_end(child, id, status);
        program_ended |= (uint32_t)id == child->end.id;
    }
    return program_ended;
}

// A shell that runs the launcher by exec hands it children of its own, such as a `tee` for its output.
static struct process_list list_descendants(const struct process_list *except)
{
    struct process_list all = process_list_read();
    struct process_list found = {.items = calloc(all.count + 1, sizeof *found.items)};
    for (size_t i = 0; found.items && i < all.count; i++) {
        bool wanted = process_descends_from(&all, &all.items[i], (uint32_t)getpid());
        for (size_t j = 0; wanted && j < except->count; j++)
            wanted = all.items[i].id != except->items[j].id &&
                     !process_descends_from(&all, &all.items[i], except->items[j].id);
        if (wanted)
            found.items[found.count++] = all.items[i];
    }
    free(all.items);
    return found;
}

static void find_left_running(struct child *child)
{
    // A process that starts another and ends while /proc is read can hide both. Its end is then a signal.
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, SIGCHLD);
    do {
        collect_ends(child);
        free(child->left_running.items);
        child->left_running = list_descendants(&child->earlier);
    } while (sigtimedwait(&only, NULL, &(struct timespec){0}) == SIGCHLD);
}

static void wait_forwarding(struct child *child)
{
    pid_t id = (pid_t)child->end.id;
    while (!collect_ends(child)) {
        siginfo_t signal;
        if (sigwaitinfo(&child->forwarded, &signal) < 0 || signal.si_signo == SIGCHLD)
            continue;
        if (signal.si_pid != id && !program_had_it_too(&signal))
            kill(id, signal.si_signo);
    }
    find_left_running(child);
}

void child_wait_for_rest(struct child *child)
{
    for (siginfo_t signal = {0}; child->left_running.count > 0 && signal.si_signo != SIGINT;) {
        if (sigwaitinfo(&child->forwarded, &signal) < 0)
            continue;
        find_left_running(child);
        if (signal.si_signo == SIGCHLD || program_had_it_too(&signal))
            continue;
        for (size_t i = 0; i < child->left_running.count; i++) {
            const struct process *process = &child->left_running.items[i];
            if (process->parent == (uint32_t)getpid() && process->id != (uint32_t)signal.si_pid)
                kill((pid_t)process->id, signal.si_signo);
        }
    }
}

void child_run(struct child *child, char **argv)
{
    *child = (struct child){.end.status = EXIT_LAUNCHER_FAILED};
    // It carries errno from a failed exec, and a successful one closes it.
    int failure[2];
    if (pipe2(failure, O_CLOEXEC) != 0) {
        log_message(LOG_ERROR, "cannot start %s: %s", argv[0], strerror(errno));
        return;
    }
    sigset_t inherited_mask;
    fill_forwarded_signals(&child->forwarded);
    sigprocmask(SIG_BLOCK, &child->forwarded, &inherited_mask);
    // While SIGCHLD is ignored, there is no exit status to wait for.
    void (*inherited_handler)(int) = signal(SIGCHLD, SIG_DFL);
    child->earlier = list_descendants(&(struct process_list){0});
    prctl(PR_SET_CHILD_SUBREAPER, 1);

    pid_t id = fork();
    int error = id < 0 ? errno : 0;
    if (id == 0) {
        signal(SIGCHLD, inherited_handler);
        sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
        execvp(argv[0], argv);
        error = errno;
        _exit(write(failure[1], &error, sizeof error) < 0 ? EXIT_LAUNCHER_FAILED : EXIT_CANNOT_EXECUTE);
    }
    close(failure[1]);
    child->started = id > 0 && read(failure[0], &error, sizeof error) <= 0;
    close(failure[0]);
    if (child->started) {
        child->end.id = (uint32_t)id;
        wait_forwarding(child);
        return;
    }
    log_message(LOG_ERROR, "cannot start %s: %s", argv[0], strerror(error));
    if (id > 0) {
        waitpid(id, NULL, 0);
        child->end.status = error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_EXECUTE;
    }
}

const struct child_end *child_find_end(const struct child *child, uint32_t id)
{
    for (size_t i = 0; i < child->adopted_count; i++)
        if (child->adopted_ends[i].id == id)
            return &child->adopted_ends[i];
    return id == child->end.id ? &child->end : NULL;
}

int child_signal_in_status(const struct child_end *end)
{
    int signal = end->status - SHELL_SIGNAL_BASE;
    return signal > 0 && signal < SIGRTMIN ? signal : 0;
}

void child_release(struct child *child)
{
    free(child->adopted_ends);
    free(child->left_running.items);
    free(child->earlier.items);
}

int child_imitate_end(const struct child_end *end)
{
    if (end->signal) {
        // A core file of the launcher would overwrite the program's.
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        fflush(NULL);
        signal(end->signal, SIG_DFL);
        raise(end->signal);
        sigset_t only;
        sigemptyset(&only);
        sigaddset(&only, end->signal);
        sigprocmask(SIG_UNBLOCK, &only, NULL);
    }
    return end->status;
}
