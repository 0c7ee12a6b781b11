#include "cli/output.h"

#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "layer/base/log.h"
#include "layer/base/platform.h"
#include "layer/features/statistics/utf8.h"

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

char *output_disarm(char *text)
{
    for (char *c = text; *c;) {
        const unsigned char *bytes = (const unsigned char *)c;
        size_t length = utf8_character_length(c);
        if (length == 0 || bytes[0] < ' ' || bytes[0] == 0x7f || (bytes[0] == 0xc2 && bytes[1] < 0xa0))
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

bool output_check(const char *path)
{
    struct stat status;
    if (is_standard_output(path))
        return true;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return explain(path, EISDIR);
    if (is_written_in_place(path))
        return true;
    char copy[PLATFORM_PATH_MAX];
    if (!*path || (size_t)snprintf(copy, sizeof copy, "%s", path) >= sizeof copy)
        return explain(path, *path ? ENAMETOOLONG : ENOENT);
    return explain(path, access(dirname(copy), W_OK) == 0 ? 0 : errno);
}
