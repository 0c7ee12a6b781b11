#include "cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "layer/base/log.h"
#include "layer/base/platform.h"

// About the size of a small dump or report.
#define PROBE_BYTES 65536
#define LINKS_MAX 40

struct phrase phrase_from_bytes(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    size_t unit = 0;
    double value = (double)bytes;
    for (; value >= 1024; unit++)
        value /= 1024;
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.*f %s", unit > 0 && value < 100, value, units[unit]);
    return phrase;
}

struct phrase phrase_from_count(uint64_t count)
{
    char digits[32];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    struct phrase phrase = {0};
    char *end = phrase.text;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            *end++ = ',';
        *end++ = digits[i];
    }
    return phrase;
}

struct phrase phrase_from_milliseconds(uint64_t milliseconds)
{
    struct phrase phrase;
    if (milliseconds < 1000)
        snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 " ms", milliseconds);
    else
        snprintf(phrase.text, sizeof phrase.text, "%.1f s", (double)milliseconds / 1000);
    return phrase;
}

struct phrase phrase_from_signal(int number)
{
    // Those that end a process. The C library knows their names only from glibc 2.32 on.
#define NAMED(signal) [signal] = #signal
    static const char *const names[NSIG] = {
        NAMED(SIGHUP),  NAMED(SIGINT),  NAMED(SIGQUIT), NAMED(SIGILL),    NAMED(SIGTRAP), NAMED(SIGABRT),
        NAMED(SIGBUS),  NAMED(SIGFPE),  NAMED(SIGKILL), NAMED(SIGUSR1),   NAMED(SIGSEGV), NAMED(SIGUSR2),
        NAMED(SIGPIPE), NAMED(SIGALRM), NAMED(SIGTERM), NAMED(SIGXCPU),   NAMED(SIGXFSZ), NAMED(SIGSYS),
        NAMED(SIGPROF), NAMED(SIGIO),   NAMED(SIGPWR),  NAMED(SIGVTALRM),
    };
    if (number > 0 && number < NSIG && names[number])
        return phrase_from_name(names[number]);
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "signal %d", number);
    return phrase;
}

char *output_disarm(char *text)
{
    for (char *c = text; *c;) {
        size_t length = log_printable_length(c);
        if (length == 0)
            *c++ = '?';
        else
            c += length;
    }
    return text;
}

struct phrase phrase_from_name(const char *name)
{
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s", name);
    output_disarm(phrase.text);
    return phrase;
}

static bool is_standard_output(const char *path)
{
    return !path || strcmp(path, "-") == 0;
}

// Links, pipes and devices, such as /dev/stdout, are written through and not replaced.
static bool is_written_in_place(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 && !S_ISREG(status.st_mode);
}

static int write_in_place(const char *path, const char *bytes, size_t length)
{
    FILE *file = fopen(path, "w");
    if (!file)
        return errno;
    bool written = fwrite(bytes, 1, length, file) == length;
    return fclose(file) == 0 && written ? 0 : errno;
}

static bool explain(const char *path, int error)
{
    if (error)
        log_message(LOG_ERROR, "cannot write %s: %s", path, strerror(error));
    return !error;
}

bool output_write(const char *path, const char *bytes, size_t length)
{
    if (is_standard_output(path))
        return explain("to standard output",
                       fwrite(bytes, 1, length, stdout) == length && !fflush(stdout) ? 0 : errno);
    if (is_written_in_place(path))
        return explain(path, write_in_place(path, bytes, length));
    return explain(path, platform_replace_file(path, bytes, length));
}

int output_probe_directory(const char *directory)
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

bool output_check(const char *path)
{
    if (is_standard_output(path))
        return true;
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (!exists && errno != ENOENT)
        return explain(path, errno);
    if (exists && S_ISDIR(status.st_mode))
        return explain(path, EISDIR);
    if (exists && S_ISCHR(status.st_mode))
        return explain(path, probe_device(path));
    if (exists && is_written_in_place(path))
        return explain(path, access(path, W_OK) == 0 ? 0 : errno);
    struct place place;
    int error = find_place(path, &place);
    return explain(path, error ? error : output_probe_directory(place.directory));
}

static bool is_same_file(const char *output, const char *other)
{
    struct stat a, b;
    bool has_a = (is_standard_output(output) ? fstat(STDOUT_FILENO, &a) : stat(output, &a)) == 0;
    bool has_b = (strcmp(other, "-") == 0 ? fstat(STDIN_FILENO, &b) : stat(other, &b)) == 0;
    if (has_a || has_b)
        return has_a && has_b && S_ISREG(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
    struct place first, second;
    return output && !find_place(output, &first) && !find_place(other, &second) &&
           strcmp(first.directory, second.directory) == 0 && strcmp(first.name, second.name) == 0;
}

bool output_spares(const char *path, const char *other, const char *role)
{
    if (!is_same_file(path, other))
        return true;
    log_message(LOG_ERROR, "cannot write %s: it is the same file as %s, which would be overwritten",
                is_standard_output(path) ? "to standard output" : path, role);
    return false;
}
