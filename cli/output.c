#include "cli/output.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "cli/platform.h"
#include "layer/base/log.h"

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
    if (os_signal_name(number))
        return phrase_from_name(os_signal_name(number));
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

static int write_in_place(const char *path, const char *bytes, size_t length)
{
    FILE *file = os_open_file(path, "w");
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
    if (os_is_written_in_place(path))
        return explain(path, write_in_place(path, bytes, length));
    return explain(path, platform_replace_file(path, bytes, length));
}

bool output_check(const char *path)
{
    return is_standard_output(path) || explain(path, os_probe_output(path));
}

bool output_spares(const char *path, const char *other, const char *role)
{
    if (!os_is_same_file(is_standard_output(path) ? NULL : path, strcmp(other, "-") == 0 ? NULL : other))
        return true;
    log_message(LOG_ERROR, "cannot write %s: it is the same file as %s, which would be overwritten",
                is_standard_output(path) ? "to standard output" : path, role);
    return false;
}
