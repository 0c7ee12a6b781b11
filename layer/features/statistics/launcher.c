#include "layer/features/statistics/launcher.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "allocator/base/lock.h"
#include "layer/base/log.h"
#include "layer/base/platform.h"

#define FILE_PATH_MAX (PLATFORM_PATH_MAX + 64)

static struct {
    struct lock lock;
    uint32_t process_id; // that has announced itself, which the child of a fork has not
    uint32_t image;
    // A copy, since the layer's threads must not read the environment while the program may be changing it.
    char directory[PLATFORM_PATH_MAX];
} launcher;

static const char *name_file(char path[FILE_PATH_MAX], uint32_t number, const char *suffix)
{
    snprintf(path, FILE_PATH_MAX, "%s/%u-%u-%u%s", launcher.directory, launcher.process_id, launcher.image,
             number, suffix);
    return path;
}

// An empty file can be made even on a full disk.
static int leave_mark(uint32_t number, const char *suffix)
{
    char path[FILE_PATH_MAX];
    return platform_create_file(name_file(path, number, suffix), 0, NULL);
}

static void tell_of_loss(int error)
{
    // A program that outlives its launcher finds the directory gone, which is no fault.
    int marking = error == ENOENT ? 0 : leave_mark((uint32_t)error, LAUNCHER_LOST_SUFFIX);
    if (marking && marking != EEXIST)
        log_message(LOG_WARNING, "cannot write statistics in %s: %s", launcher.directory, strerror(error));
}

static void announce_process(void)
{
    lock_acquire(&launcher.lock);
    if (launcher.process_id != platform_process_id()) {
        const char *directory = platform_environment(LAUNCHER_DIRECTORY_VARIABLE);
        if (directory)
            snprintf(launcher.directory, sizeof launcher.directory, "%s", directory);
        launcher.process_id = platform_process_id();
        launcher.image = 0;
        int error = EEXIST;
        while (*launcher.directory && error == EEXIST) {
            launcher.image++;
            error = leave_mark(0, LAUNCHER_LOADED_SUFFIX);
        }
        if (*launcher.directory && error) {
            log_message(error == ENOENT ? LOG_INFO : LOG_WARNING, "cannot reach 'vma-layer run' in %s: %s",
                        launcher.directory, strerror(error));
            *launcher.directory = '\0';
        }
    }
    lock_release(&launcher.lock);
}

void launcher_announce_instance(bool refused)
{
    announce_process();
    if (refused && launcher_is_present())
        leave_mark(0, LAUNCHER_REFUSED_SUFFIX);
}

bool launcher_is_present(void)
{
    return *launcher.directory;
}

struct record *launcher_map_record(uint32_t device)
{
    // The child of a fork may make a device from its parent's instance.
    announce_process();
    if (!launcher_is_present())
        return NULL;
    char path[FILE_PATH_MAX];
    void *record = NULL;
    int error =
        platform_create_file(name_file(path, device, LAUNCHER_RECORD_SUFFIX), sizeof(struct record), &record);
    if (error)
        tell_of_loss(error);
    return record;
}

void launcher_write_dump(uint32_t device, const char *json, size_t length, bool essential)
{
    char path[FILE_PATH_MAX];
    int error =
        json ? platform_replace_file(name_file(path, device, LAUNCHER_STATS_SUFFIX), json, length) : ENOMEM;
    if (error && essential)
        tell_of_loss(error);
}

void launcher_remove_dump(uint32_t device)
{
    char path[FILE_PATH_MAX];
    platform_remove_file(name_file(path, device, LAUNCHER_STATS_SUFFIX));
}

bool launcher_tell_of_stats_file(const char *problem)
{
    if (!launcher_is_present())
        return false;
    char path[FILE_PATH_MAX];
    name_file(path, 0, LAUNCHER_UNWRITTEN_SUFFIX);
    if (!problem) {
        platform_remove_file(path);
        return true;
    }
    if (platform_replace_file(path, problem, strlen(problem)) == 0)
        return true;
    leave_mark(0, LAUNCHER_UNWRITTEN_SUFFIX);
    return false;
}
