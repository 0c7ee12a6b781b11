#include "tests/support/files.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/check.h"

static char temp_directory[TEMP_PATH_MAX - 32];
static pid_t temp_owner;
static unsigned temp_count;

static char capture_path[TEMP_PATH_MAX];
static int real_stderr = -1;

static int entry_remove(const char *path, const struct stat *status, int type, struct FTW *position)
{
    (void)status, (void)type, (void)position;
    return remove(path);
}

static void temp_directory_remove(void)
{
    if (getpid() == temp_owner) // and not a forked child
        nftw(temp_directory, entry_remove, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

void temp_file_create(char path[TEMP_PATH_MAX], const char *text)
{
    if (!temp_owner) {
        const char *parent = getenv("TMPDIR");
        snprintf(temp_directory, sizeof temp_directory, "%s/vma-test-XXXXXX", parent ? parent : "/tmp");
        require(mkdtemp(temp_directory));
        temp_owner = getpid();
        atexit(temp_directory_remove);
    }
    snprintf(path, TEMP_PATH_MAX, "%s/%d-%u.json", temp_directory, (int)getpid(), temp_count++);
    if (text) {
        FILE *file = fopen(path, "w");
        require(file);
        fputs(text, file);
        require(fclose(file) == 0);
    }
}

char *file_read_text(const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file)
        check_fail(__FILE__, __LINE__, "cannot open %s", path);
    char *text = NULL;
    size_t capacity = 0;
    ssize_t length = getdelim(&text, &capacity, '\0', file);
    fclose(file);
    require(text);
    if (length < 0)
        text[0] = '\0';
    return text;
}

void stderr_capture_begin(void)
{
    stderr_capture_abandon();
    temp_file_create(capture_path, NULL);
    FILE *file = fopen(capture_path, "w");
    require(file);
    real_stderr = dup(STDERR_FILENO);
    require(real_stderr >= 0);
    dup2(fileno(file), STDERR_FILENO);
    fclose(file);
}

char *stderr_capture_end(void)
{
    require(real_stderr >= 0);
    dup2(real_stderr, STDERR_FILENO);
    close(real_stderr);
    real_stderr = -1;
    return file_read_text(capture_path);
}

void stderr_capture_abandon(void)
{
    if (real_stderr < 0)
        return;
    char *text = stderr_capture_end();
    fputs(text, stderr);
    free(text);
}

json_t *stats_load(const char *path)
{
    json_error_t error;
    json_t *stats = json_load_file(path, JSON_REJECT_DUPLICATES, &error);
    if (!stats)
        check_fail(__FILE__, __LINE__, "%s:%d: %s", path, error.line, error.text);
    return stats;
}

json_t *stats_find(json_t *stats, const char *dotted_path)
{
    for (const char *key = dotted_path; stats;) {
        size_t length = strcspn(key, ".");
        stats = json_object_getn(stats, key, length);
        if (!key[length])
            break;
        key += length + 1;
    }
    return stats;
}

uint64_t stats_number(json_t *stats, const char *dotted_path)
{
    json_t *value = stats_find(stats, dotted_path);
    if (!json_is_integer(value))
        check_fail(__FILE__, __LINE__, "the statistics have no integer at %s", dotted_path);
    return (uint64_t)json_integer_value(value);
}
