#include "cli/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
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

static struct child_end wait_forwarding(pid_t child, const sigset_t *signals)
{
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        siginfo_t signal;
        if (sigwaitinfo(signals, &signal) < 0 || signal.si_signo == SIGCHLD)
            continue;
        if (signal.si_pid != child && !program_had_it_too(&signal))
            kill(child, signal.si_signo);
    }
    if (WIFSIGNALED(status))
        return (struct child_end){true, SHELL_SIGNAL_BASE + WTERMSIG(status), WTERMSIG(status)};
    return (struct child_end){true, WEXITSTATUS(status), 0};
}

struct child_end child_run(char **argv)
{
    // It carries errno from a failed exec, and a successful one closes it.
    int failure[2];
    if (pipe2(failure, O_CLOEXEC) != 0) {
        log_message(LOG_ERROR, "cannot start %s: %s", argv[0], strerror(errno));
        return (struct child_end){.status = EXIT_LAUNCHER_FAILED};
    }
    sigset_t signals, inherited_mask;
    fill_forwarded_signals(&signals);
    sigprocmask(SIG_BLOCK, &signals, &inherited_mask);
    // While SIGCHLD is ignored, there is no exit status to wait for.
    void (*inherited_handler)(int) = signal(SIGCHLD, SIG_DFL);

    pid_t child = fork();
    int error = child < 0 ? errno : 0;
    if (child == 0) {
        signal(SIGCHLD, inherited_handler);
        sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
        execvp(argv[0], argv);
        error = errno;
        _exit(write(failure[1], &error, sizeof error) < 0 ? EXIT_LAUNCHER_FAILED : EXIT_CANNOT_EXECUTE);
    }
    close(failure[1]);
    bool started = child > 0 && read(failure[0], &error, sizeof error) <= 0;
    close(failure[0]);
    if (started)
        return wait_forwarding(child, &signals);

    log_message(LOG_ERROR, "cannot start %s: %s", argv[0], strerror(error));
    if (child < 0)
        return (struct child_end){.status = EXIT_LAUNCHER_FAILED};
    waitpid(child, NULL, 0);
    return (struct child_end){.status = error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_EXECUTE};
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
