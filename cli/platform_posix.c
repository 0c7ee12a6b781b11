#include "cli/platform.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include "cli/processes.h"
#include "layer/base/log.h"

// Where execvp looks when PATH is unset.
#define DEFAULT_SEARCH_PATH "/bin:/usr/bin"
// About the size of a small dump or report.
#define PROBE_BYTES 65536
#define LINKS_MAX 40
// For a terminal that does not know its size.
#define DEFAULT_COLUMNS 80
#define DEFAULT_ROWS 24
#define PROC_PATH_MAX 64
#define SOCKET_PREFIX " @vma-layer."
#define SHELL_SIGNAL_BASE 128

char **os_start(int *argc, char **argv)
{
    (void)argc;
    return argv;
}

bool os_has_variable(const char *name)
{
    return getenv(name);
}

int os_set_variable(const char *name, const char *value)
{
    return (value ? setenv(name, value, 1) : unsetenv(name)) == 0 ? 0 : errno;
}

// Files

FILE *os_open_file(const char *path, const char *mode)
{
    return fopen(path, mode);
}

uint64_t os_file_size(FILE *file)
{
    struct stat status;
    return fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
}

bool os_file_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

bool os_resolve_path(const char *path, char resolved[PLATFORM_PATH_MAX])
{
    return realpath(path, resolved);
}

bool os_find_executable(const char *program, char resolved[PLATFORM_PATH_MAX])
{
    if (strchr(program, '/'))
        return realpath(program, resolved);
    const char *list = getenv("PATH");
    for (list = list ? list : DEFAULT_SEARCH_PATH;; list++) {
        int length = (int)strcspn(list, ":");
        char path[PLATFORM_PATH_MAX];
        snprintf(path, sizeof path, "%.*s%s%s", length, list, length ? "/" : "", program);
        struct stat status;
        if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0)
            return realpath(path, resolved);
        list += length;
        if (!*list)
            return false;
    }
}

int os_probe_directory(const char *directory)
{
    char path[PLATFORM_PATH_MAX + 32];
    snprintf(path, sizeof path, "%s/.vma-layer.XXXXXX", directory);
    int file = mkstemp(path);
    if (file < 0)
        return errno;
    unlink(path);
    int error = posix_fallocate(file, 0, PROBE_BYTES);
    close(file);
    return error == ENOSPC || error == EDQUOT ? error : 0;
}

// Where a file that does not exist yet would be made.
struct place {
    char directory[PLATFORM_PATH_MAX];
    char name[PLATFORM_PATH_MAX];
};

static int find_place(const char *path, struct place *place)
{
    char current[2 * PLATFORM_PATH_MAX], target[PLATFORM_PATH_MAX];
    snprintf(current, sizeof current, "%s", path);
    for (int links = 0; links < LINKS_MAX; links++) {
        if (!*current || strlen(current) >= PLATFORM_PATH_MAX)
            return *current ? ENAMETOOLONG : ENOENT;
        ssize_t length = readlink(current, target, sizeof target - 1);
        const char *slash = strrchr(current, '/');
        snprintf(place->name, sizeof place->name, "%.*s", PLATFORM_PATH_MAX - 1, slash ? slash + 1 : current);
        if (!*place->name)
            return EISDIR;
        if (!realpath(dirname(current), place->directory))
            return errno;
        if (length < 0)
            return 0;
        target[length] = '\0';
        snprintf(current, sizeof current, "%s/%s", *target == '/' ? "" : place->directory, target);
    }
    return ELOOP;
}

// Writing nothing harms no device, and one that is always full refuses even that.
static int probe_device(const char *path)
{
    int file = open(path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    int error = file < 0 || write(file, "", 0) < 0 ? errno : 0;
    if (file >= 0)
        close(file);
    return error;
}

bool os_is_written_in_place(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 && !S_ISREG(status.st_mode);
}

int os_probe_output(const char *path)
{
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (!exists && errno != ENOENT)
        return errno;
    if (exists && S_ISDIR(status.st_mode))
        return EISDIR;
    if (exists && S_ISCHR(status.st_mode))
        return probe_device(path);
    if (exists && os_is_written_in_place(path))
        return access(path, W_OK) == 0 ? 0 : errno;
    struct place place;
    int error = find_place(path, &place);
    return error ? error : os_probe_directory(place.directory);
}

bool os_is_same_file(const char *output, const char *other)
{
    struct stat a, b;
    bool has_a = (output ? stat(output, &a) : fstat(STDOUT_FILENO, &a)) == 0;
    bool has_b = (other ? stat(other, &b) : fstat(STDIN_FILENO, &b)) == 0;
    if (has_a || has_b)
        return has_a && has_b && S_ISREG(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
    struct place first, second;
    return output && other && !find_place(output, &first) && !find_place(other, &second) &&
           strcmp(first.directory, second.directory) == 0 && strcmp(first.name, second.name) == 0;
}

const char os_temporary_variable[] = "TMPDIR";

const char *os_temporary_parent(void)
{
    const char *parent = platform_environment(os_temporary_variable);
    return parent && *parent == '/' ? parent : "/tmp";
}

int os_make_temporary_directory(char path[PLATFORM_PATH_MAX])
{
    snprintf(path, PLATFORM_PATH_MAX, "%s/vma-layer.XXXXXX", os_temporary_parent());
    return mkdtemp(path) ? 0 : errno;
}

int os_list_directory(const char *path, void (*visit)(void *context, const char *name), void *context)
{
    DIR *directory = opendir(path);
    if (!directory)
        return errno;
    for (const struct dirent *entry; (entry = readdir(directory));)
        visit(context, entry->d_name);
    closedir(directory);
    return 0;
}

void os_remove_directory(const char *path)
{
    // A process that is left running may add a file meanwhile.
    DIR *directory;
    for (int tries = 0; tries < 3 && rmdir(path) != 0 && (directory = opendir(path)); tries++) {
        for (const struct dirent *entry; (entry = readdir(directory));)
            unlinkat(dirfd(directory), entry->d_name, 0);
        closedir(directory);
    }
}

// Libraries

void *os_open_library(const char *path)
{
    return dlopen(path, RTLD_NOW);
}

void (*os_find_function(void *library, const char *name))(void)
{
    return (void (*)(void))(uintptr_t)dlsym(library, name);
}

const char *os_library_error(void)
{
    return dlerror();
}

// The screen and keyboard

struct terminal_size os_measure_terminal(void)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0)
        return (struct terminal_size){SIZE_MAX, SIZE_MAX};
    return (struct terminal_size){size.ws_col ? size.ws_col : DEFAULT_COLUMNS,
                                  size.ws_row ? size.ws_row : DEFAULT_ROWS};
}

bool os_clear_terminal(void)
{
    return isatty(STDOUT_FILENO) && fputs("\033[H\033[2J", stdout) >= 0;
}

// `signals` is a signalfd, or -1. Any signal ends the wait.
static bool wait_for_quit_key(int signals, int milliseconds)
{
    struct pollfd files[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = signals, .events = POLLIN}};
    uint64_t end = platform_milliseconds() + (uint64_t)milliseconds;
    while (poll(files, 2, milliseconds) > 0 && !files[1].revents) {
        char key;
        if (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q')
            return true;
        uint64_t now = platform_milliseconds();
        milliseconds = now < end ? (int)(end - now) : 0;
    }
    return false;
}

// A job in the background would be stopped for touching the terminal, and in a pipeline the keys are the
// pager's.
static bool has_keyboard(void)
{
    pid_t foreground = tcgetpgrp(STDIN_FILENO);
    return isatty(STDOUT_FILENO) && (foreground <= 0 || foreground == getpgrp());
}

bool os_pause(uint32_t milliseconds)
{
    struct termios usual;
    if (!has_keyboard() || tcgetattr(STDIN_FILENO, &usual) != 0) {
        poll(NULL, 0, (int)milliseconds);
        return true;
    }
    // Signals stay pending until the terminal is as it was.
    static const int held[] = {SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP, SIGWINCH};
    sigset_t signals, earlier;
    sigemptyset(&signals);
    for (size_t i = 0; i < sizeof held / sizeof *held; i++)
        sigaddset(&signals, held[i]);
    sigprocmask(SIG_BLOCK, &signals, &earlier);
    int pending = signalfd(-1, &signals, SFD_CLOEXEC);

    struct termios keywise = usual;
    keywise.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    keywise.c_cc[VMIN] = 1;
    keywise.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &keywise);
    bool quit = wait_for_quit_key(pending, (int)milliseconds);
    tcsetattr(STDIN_FILENO, TCSANOW, &usual);

    if (pending >= 0)
        close(pending);
    sigprocmask(SIG_SETMASK, &earlier, NULL);
    return !quit;
}

// Processes

// Empty if the process has ended meanwhile.
static void read_start(uint32_t id, const char *entry, char *text, size_t capacity)
{
    char path[PROC_PATH_MAX];
    snprintf(path, sizeof path, "/proc/%u/%s", id, entry);
    FILE *file = fopen(path, "re");
    text[file ? fread(text, 1, capacity - 1, file) : 0] = '\0';
    if (file)
        fclose(file);
}

static bool has_other_threads(uint32_t id)
{
    char path[PROC_PATH_MAX];
    snprintf(path, sizeof path, "/proc/%u/task", id);
    struct stat status;
    return stat(path, &status) == 0 && status.st_nlink > 3;
}

static bool read_process(DIR *proc, const char *entry, struct process *process)
{
    *process = (struct process){.id = (uint32_t)strtoul(entry, NULL, 10)};
    struct stat status;
    if (process->id == 0 || fstatat(dirfd(proc), entry, &status, 0) != 0)
        return false;
    // "ID (NAME) STATE PARENT ...", where the name may hold anything.
    char line[PROCESS_NAME_MAX];
    read_start(process->id, "stat", line, sizeof line);
    const char *name = strchr(line, '('), *end = strrchr(line, ')');
    if (!name || !end || strlen(end) < sizeof ") S " || (end[2] == 'Z' && !has_other_threads(process->id)))
        return false;
    snprintf(process->name, sizeof process->name, "%.*s", (int)(end - name - 1), name + 1);
    process->parent = (uint32_t)strtoul(end + strlen(") S "), NULL, 10);
    process->own = status.st_uid == geteuid();
    return true;
}

struct process_list os_list_processes(void)
{
    struct process_list list = {0};
    DIR *proc = opendir("/proc");
    if (!proc)
        return list;
    size_t capacity = 0;
    for (const struct dirent *entry; (entry = readdir(proc));) {
        if (list.count == capacity) {
            capacity = 2 * capacity + 64;
            struct process *grown = reallocarray(list.items, capacity, sizeof *grown);
            if (!grown)
                break;
            list.items = grown;
        }
        list.count += read_process(proc, entry->d_name, &list.items[list.count]);
    }
    closedir(proc);
    return list;
}

void os_process_command(uint32_t id, char command[PLATFORM_PATH_MAX])
{
    read_start(id, "cmdline", command, PLATFORM_PATH_MAX);
}

void os_process_executable(uint32_t id, char path[PLATFORM_PATH_MAX])
{
    char link[PROC_PATH_MAX];
    snprintf(link, sizeof link, "/proc/%u/exe", id);
    ssize_t length = readlink(link, path, PLATFORM_PATH_MAX - 1);
    path[length > 0 ? length : 0] = '\0';
}

bool os_process_exists(uint32_t id)
{
    return kill((pid_t)id, 0) == 0 || errno != ESRCH;
}

void os_list_servers(void (*visit)(void *context, uint32_t id), void *context)
{
    FILE *sockets = fopen("/proc/net/unix", "re");
    if (!sockets)
        return;
    for (char line[512]; fgets(line, sizeof line, sockets);) {
        const char *name = strstr(line, SOCKET_PREFIX);
        if (name)
            visit(context, (uint32_t)strtoul(name + strlen(SOCKET_PREFIX), NULL, 10));
    }
    fclose(sockets);
}

// The program that `run` starts

static sigset_t forwarded;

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
    struct process_list all = os_list_processes();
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
        if (sigwaitinfo(&forwarded, &signal) < 0 || signal.si_signo == SIGCHLD)
            continue;
        if (signal.si_pid != id && !program_had_it_too(&signal))
            kill(id, signal.si_signo);
    }
    find_left_running(child);
}

void os_child_wait_for_rest(struct child *child)
{
    for (siginfo_t signal = {0}; child->left_running.count > 0 && signal.si_signo != SIGINT;) {
        if (sigwaitinfo(&forwarded, &signal) < 0)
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

void os_child_run(struct child *child, char **argv)
{
    *child = (struct child){.end.status = EXIT_LAUNCHER_FAILED};
    // It carries errno from a failed exec, and a successful one closes it.
    int failure[2];
    if (pipe2(failure, O_CLOEXEC) != 0) {
        log_message(LOG_ERROR, "cannot start %s: %s", argv[0], strerror(errno));
        return;
    }
    sigset_t inherited_mask;
    fill_forwarded_signals(&forwarded);
    sigprocmask(SIG_BLOCK, &forwarded, &inherited_mask);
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

int os_signal_in_status(int status)
{
    int signal = status - SHELL_SIGNAL_BASE;
    return signal > 0 && signal < SIGRTMIN ? signal : 0;
}

int os_child_imitate_end(const struct child_end *end)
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

const char *os_signal_name(int signal)
{
    // Those that end a process. The C library knows their names only from glibc 2.32 on.
#define NAMED(signal) [signal] = #signal
    static const char *const names[NSIG] = {
        NAMED(SIGHUP),  NAMED(SIGINT),  NAMED(SIGQUIT), NAMED(SIGILL),    NAMED(SIGTRAP), NAMED(SIGABRT),
        NAMED(SIGBUS),  NAMED(SIGFPE),  NAMED(SIGKILL), NAMED(SIGUSR1),   NAMED(SIGSEGV), NAMED(SIGUSR2),
        NAMED(SIGPIPE), NAMED(SIGALRM), NAMED(SIGTERM), NAMED(SIGXCPU),   NAMED(SIGXFSZ), NAMED(SIGSYS),
        NAMED(SIGPROF), NAMED(SIGIO),   NAMED(SIGPWR),  NAMED(SIGVTALRM),
    };
    return signal > 0 && signal < NSIG ? names[signal] : NULL;
}
