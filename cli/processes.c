#include "cli/processes.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "layer/base/platform.h"

#define PROC_PATH_MAX 64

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

struct process_list process_list_read(void)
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

const struct process *process_list_find(const struct process_list *list, uint32_t id)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].id == id)
            return &list->items[i];
    return NULL;
}

bool process_descends_from(const struct process_list *list, const struct process *process, uint32_t ancestor)
{
    // Bounded, since an id that was reused while the list was read can make a circle.
    for (size_t steps = 0; process && steps < list->count; steps++) {
        if (process->parent == ancestor)
            return true;
        process = process_list_find(list, process->parent);
    }
    return false;
}

static const char *last_part(const char *path)
{
    for (const char *separator; (separator = strpbrk(path, "/\\"));)
        path = separator + 1;
    return path;
}

void process_command(const struct process *process, char name[PROCESS_NAME_MAX])
{
    char command[PLATFORM_PATH_MAX];
    read_start(process->id, "cmdline", command, sizeof command);
    snprintf(name, PROCESS_NAME_MAX, "%.*s", PROCESS_NAME_MAX - 1,
             *command ? last_part(command) : process->name);
}

bool process_is_called(const struct process *process, const char *name)
{
    char command[PROCESS_NAME_MAX], link[PROC_PATH_MAX], executable[PLATFORM_PATH_MAX] = "";
    process_command(process, command);
    snprintf(link, sizeof link, "/proc/%u/exe", process->id);
    bool has_executable = readlink(link, executable, sizeof executable - 1) > 0;
    name = last_part(name);
    return strcasecmp(name, process->name) == 0 || strcasecmp(name, command) == 0 ||
           (has_executable && strcasecmp(name, last_part(executable)) == 0);
}
