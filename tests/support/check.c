#include "tests/support/check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/files.h"

void check_fail(const char *file, int line, const char *format, ...)
{
    stderr_capture_abandon();
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    _fail(file, line);
    abort();
}

void check_log_skip(const char *test, const char *reason)
{
    printf("SKIPPED %s: %s\n", test, reason);
    const char *program = getenv("VMA_TEST_NAME");
    const char *path = getenv("VMA_TEST_SKIP_LOG");
    FILE *log = program && path ? fopen(path, "a") : NULL;
    if (log) {
        fprintf(log, "SKIPPED %s %s: %s\n", program, test, reason);
        fclose(log);
    }
}

void check_skip(const char *test, const char *format, ...)
{
    char reason[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    check_log_skip(test, reason);
    skip();
    abort();
}

void check_result(VkResult result, VkResult expected, const char *call, const char *file, int line)
{
    if (result != expected)
        check_fail(file, line, "%s returned VkResult %d, expected %d", call, result, expected);
}

void check_contains(const char *text, const char *part, const char *file, int line)
{
    if (!text || !strstr(text, part))
        check_fail(file, line, "\"%s\" is not in \"%s\"", part, text ? text : "(null)");
}
