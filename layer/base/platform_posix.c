#include "layer/base/platform.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#define REQUEST_MAX 64
#define SERVER_BACKLOG 8
// A client that stalls for this long is dropped, so that it cannot keep others out.
#define SERVER_TIMEOUT_MS 2000
// Long enough for the dump of millions of allocations.
#define CLIENT_TIMEOUT_SECONDS 20
#define REPLY_FIRST_CAPACITY 65536

const char *platform_environment(const char *name)
{
    const char *value = secure_getenv(name);
    return value && *value ? value : NULL;
}

const char *platform_environment_entry(size_t index)
{
    return environ ? environ[index] : NULL;
}

const char *platform_command(void)
{
    return program_invocation_name;
}

bool platform_same_file(const char *path, const char *other)
{
    struct stat a, b;
    return stat(path, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

void platform_fold_path(const char *path, char folded[PLATFORM_PATH_MAX])
{
    snprintf(folded, PLATFORM_PATH_MAX, "%s", path);
}

bool platform_registered_layer_settings(char path[PLATFORM_PATH_MAX])
{
    *path = '\0';
    return false;
}

const char *platform_error_text(int error)
{
    return strerror(error);
}

bool platform_executable_path(char *path, size_t capacity)
{
    ssize_t length = readlink("/proc/self/exe", path, capacity);
    if (length <= 0 || (size_t)length >= capacity)
        return false;
    path[length] = '\0';
    return true;
}

const char *platform_executable_name(char *buffer, size_t capacity)
{
    const char *slash = platform_executable_path(buffer, capacity) ? strrchr(buffer, '/') : NULL;
    return slash ? slash + 1 : "unknown";
}

const char *platform_invocation_name(void)
{
    const char *name = program_invocation_name;
    for (const char *c = name; c && *c; c++)
        if (*c == '/' || *c == '\\')
            name = c + 1;
    return name;
}

uint32_t platform_process_id(void)
{
    return (uint32_t)getpid();
}

static const char *library_name(void (*function)(void))
{
    Dl_info info;
    if (!dladdr((void *)(uintptr_t)function, &info) || !info.dli_fname)
        return NULL;
    const char *slash = strrchr(info.dli_fname, '/');
    return slash ? slash + 1 : info.dli_fname;
}

bool platform_is_in_a_copy_of_this_library(void (*function)(void))
{
    const char *own = library_name((void (*)(void))library_name), *other = library_name(function);
    return own && other && strcmp(own, other) == 0;
}

// The linker's nodelete has seen to it.
void platform_stay_loaded(void)
{
}

uint64_t platform_milliseconds(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

uint64_t platform_microseconds(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static int write_all(int file, const char *bytes, size_t length)
{
    while (length > 0) {
        ssize_t written = write(file, bytes, length);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return errno;
        bytes += written;
        length -= (size_t)written;
    }
    return 0;
}

void platform_write_diagnostic(const char *text, size_t length)
{
    int programs_errno = errno;
    write_all(STDERR_FILENO, text, length);
    errno = programs_errno;
}

static int read_all(int file, char *bytes, size_t capacity, size_t *length)
{
    *length = 0;
    while (*length < capacity) {
        ssize_t count = read(file, bytes + *length, capacity - *length);
        if (count == 0)
            return 0;
        if (count < 0 && errno != EINTR)
            return errno;
        if (count > 0)
            *length += (size_t)count;
    }
    return EFBIG;
}

int platform_read_file(const char *path, size_t limit, char **bytes, size_t *length)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return errno;
    *bytes = malloc(limit + 1);
    int error = *bytes ? read_all(file, *bytes, limit + 1, length) : ENOMEM;
    close(file);
    if (error) {
        free(*bytes);
        *bytes = NULL;
    }
    return error;
}

int platform_replace_file(const char *path, const char *bytes, size_t length)
{
    // A rename would put a plain file in the place of /dev/null, a pipe or the like.
    struct stat existing;
    if (stat(path, &existing) == 0 && !S_ISREG(existing.st_mode))
        return S_ISDIR(existing.st_mode) ? EISDIR : EINVAL;

    static atomic_uint serial;
    char temporary[PLATFORM_PATH_MAX];
    int needed = snprintf(temporary, sizeof temporary, "%s.%u.%u.tmp", path, platform_process_id(),
                          atomic_fetch_add(&serial, 1));
    if (needed < 0 || (size_t)needed >= sizeof temporary)
        return ENAMETOOLONG;

    int file = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0)
        return errno;
    int error = write_all(file, bytes, length);
    if (close(file) != 0 && !error)
        error = errno;
    if (!error && rename(temporary, path) != 0)
        error = errno;
    if (error)
        unlink(temporary);
    return error;
}

int platform_create_file(const char *path, size_t size, void **memory)
{
    int file = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0)
        return errno;
    // With the space reserved, a full disk cannot turn a later store into SIGBUS.
    int error = size ? posix_fallocate(file, 0, (off_t)size) : 0;
    if (size && !error) {
        void *mapped = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        error = mapped == MAP_FAILED ? errno : 0;
        *memory = error ? NULL : mapped;
    }
    close(file);
    if (error)
        unlink(path);
    return error;
}

void platform_unmap_file(void *memory, size_t size)
{
    munmap(memory, size);
}

void platform_remove_file(const char *path)
{
    unlink(path);
}

int platform_duplicate_nt_handle(void *handle, void **copy)
{
    (void)handle, (void)copy;
    return ENOTSUP;
}

void platform_close_nt_handle(void *handle)
{
    (void)handle;
}

int platform_absolute_path(const char *path, char *absolute, size_t capacity)
{
    char directory[PLATFORM_PATH_MAX] = "";
    if (path[0] != '/' && !getcwd(directory, sizeof directory))
        return errno;
    int length = snprintf(absolute, capacity, "%s%s%s", directory, *directory ? "/" : "", path);
    return length < 0 || (size_t)length >= capacity ? ENAMETOOLONG : 0;
}

// The program's signals must keep going to the program's threads.
static int start_thread_without_signals(pthread_t *thread, void *(*function)(void *), void *argument)
{
    sigset_t all, programs;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &programs);
    int error = pthread_create(thread, NULL, function, argument);
    pthread_sigmask(SIG_SETMASK, &programs, NULL);
    return error;
}

static void *call_function(void *function)
{
    ((void (*)(void))(uintptr_t)function)();
    return NULL;
}

int platform_on_exit(void (*handler)(void))
{
    return atexit(handler) == 0 ? 0 : ENOMEM;
}

int platform_run_bounded(void (*function)(void), uint32_t milliseconds)
{
    pthread_t thread;
    int error = start_thread_without_signals(&thread, call_function, (void *)(uintptr_t)function);
    if (error)
        return error;
    struct timespec deadline = {0};
    clock_gettime(CLOCK_REALTIME, &deadline);
    uint64_t nanoseconds = (uint64_t)deadline.tv_nsec + (uint64_t)milliseconds * 1000000;
    deadline.tv_sec += (time_t)(nanoseconds / 1000000000);
    deadline.tv_nsec = (long)(nanoseconds % 1000000000);
    error = pthread_timedjoin_np(thread, NULL, &deadline);
    if (error)
        pthread_detach(thread);
    return error;
}

int platform_on_fork(void (*in_child)(void))
{
    return pthread_atfork(NULL, NULL, in_child);
}

struct platform_worker {
    pthread_t thread;
    int stop_event;
    uint32_t (*tick)(void *context); // a timer has these two,
    void *context;
    char *(*answer)(const char *request, size_t *length); // and a server these
    int listener;
};

enum wait_outcome {
    WAIT_READY,
    WAIT_TIMED_OUT,
    WAIT_STOPPED,
};

// `file` may be -1.
static enum wait_outcome worker_wait(const struct platform_worker *worker, int file, short events,
                                     int timeout)
{
    struct pollfd files[] = {{.fd = worker->stop_event, .events = POLLIN}, {.fd = file, .events = events}};
    int count = poll(files, 2, timeout);
    if (files[0].revents || (files[1].revents & POLLNVAL))
        return WAIT_STOPPED;
    return count > 0 ? WAIT_READY : WAIT_TIMED_OUT;
}

void platform_worker_abandon(struct platform_worker *worker)
{
    if (worker->listener >= 0)
        close(worker->listener);
    if (worker->stop_event >= 0)
        close(worker->stop_event);
    free(worker);
}

void platform_worker_stop(struct platform_worker *worker)
{
    eventfd_write(worker->stop_event, 1);
    pthread_join(worker->thread, NULL);
    platform_worker_abandon(worker);
}

// On failure the caller keeps the listener.
static int worker_start(struct platform_worker model, void *(*run)(void *), struct platform_worker **started)
{
    struct platform_worker *worker = malloc(sizeof *worker);
    if (!worker)
        return ENOMEM;
    *worker = model;
    worker->stop_event = eventfd(0, EFD_CLOEXEC);
    int error = worker->stop_event < 0 ? errno : start_thread_without_signals(&worker->thread, run, worker);
    if (error) {
        worker->listener = -1;
        platform_worker_abandon(worker);
        return error;
    }
    *started = worker;
    return 0;
}

static void *timer_run(void *argument)
{
    const struct platform_worker *timer = argument;
    while (worker_wait(timer, -1, 0, (int)timer->tick(timer->context)) != WAIT_STOPPED)
        continue;
    return NULL;
}

int platform_timer_start(uint32_t (*tick)(void *context), void *context, struct platform_worker **worker)
{
    return worker_start((struct platform_worker){.tick = tick, .context = context, .listener = -1}, timer_run,
                        worker);
}

// In Linux's abstract namespace, so that a process that is killed leaves no file behind.
static socklen_t server_address(uint32_t process_id, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    int length = snprintf(address->sun_path + 1, sizeof address->sun_path - 1, "vma-layer.%u", process_id);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + (size_t)length);
}

// An abstract socket has no permissions, so each end checks the other.
static bool peer_is_same_user(int connection)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid();
}

static void server_answer(const struct platform_worker *server, int client)
{
    char request[REQUEST_MAX];
    char *end = NULL;
    for (size_t length = 0; !end; end = memchr(request, '\n', length)) {
        if (worker_wait(server, client, POLLIN, SERVER_TIMEOUT_MS) != WAIT_READY)
            return;
        ssize_t count = recv(client, request + length, sizeof request - length, 0);
        if (count <= 0)
            return;
        length += (size_t)count;
    }
    *end = '\0';

    size_t length = 0;
    char *reply = server->answer(request, &length);
    for (size_t sent = 0; reply && sent < length;) {
        if (worker_wait(server, client, POLLOUT, SERVER_TIMEOUT_MS) != WAIT_READY)
            break;
        ssize_t count = send(client, reply + sent, length - sent, MSG_NOSIGNAL);
        if (count < 0)
            break;
        sent += (size_t)count;
    }
    free(reply);
}

static void *server_run(void *argument)
{
    const struct platform_worker *server = argument;
    while (worker_wait(server, server->listener, POLLIN, -1) != WAIT_STOPPED) {
        int client = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
        if (client < 0) {
            // The process may be out of files. Retrying at once would spin.
            worker_wait(server, -1, 0, SERVER_TIMEOUT_MS);
            continue;
        }
        if (peer_is_same_user(client))
            server_answer(server, client);
        close(client);
    }
    return NULL;
}

int platform_server_start(char *(*answer)(const char *request, size_t *length),
                          struct platform_worker **worker)
{
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener < 0)
        return errno;
    struct sockaddr_un address;
    socklen_t size = server_address(platform_process_id(), &address);
    bool listening =
        bind(listener, (const struct sockaddr *)&address, size) == 0 && listen(listener, SERVER_BACKLOG) == 0;
    int error = listening ? worker_start((struct platform_worker){.answer = answer, .listener = listener},
                                         server_run, worker)
                          : errno;
    if (error)
        close(listener);
    return error;
}

static int receive_until_end(int connection, char **bytes, size_t *length)
{
    *length = 0;
    for (size_t capacity = REPLY_FIRST_CAPACITY;; capacity *= 2) {
        char *grown = capacity ? realloc(*bytes, capacity) : NULL;
        if (!grown)
            return ENOMEM;
        *bytes = grown;
        size_t count;
        int error = read_all(connection, grown + *length, capacity - *length, &count);
        *length += count;
        if (error == EFBIG)
            continue;
        grown[*length] = '\0';
        return error == EAGAIN ? ETIMEDOUT : error;
    }
}

int platform_server_ask(uint32_t process_id, const char *request, char **reply, size_t *length)
{
    *reply = NULL;
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection < 0)
        return errno;
    const struct timeval timeout = {.tv_sec = CLIENT_TIMEOUT_SECONDS};
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);

    char line[REQUEST_MAX];
    snprintf(line, sizeof line, "%s\n", request);
    struct sockaddr_un address;
    socklen_t size = server_address(process_id, &address);
    int error = connect(connection, (const struct sockaddr *)&address, size) == 0 ? 0 : errno;
    if (!error && !peer_is_same_user(connection))
        error = EACCES;
    if (!error && send(connection, line, strlen(line), MSG_NOSIGNAL) < 0)
        error = errno;
    if (!error)
        error = receive_until_end(connection, reply, length);
    close(connection);
    if (error) {
        free(*reply);
        *reply = NULL;
    }
    return error;
}
