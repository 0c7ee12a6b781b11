#include "cli/processes.h"

#include <stdio.h>
#include <string.h>

#include "layer/base/config/names.h"
#include "layer/base/path.h"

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
    os_process_command(process->id, command);
    snprintf(name, PROCESS_NAME_MAX, "%.*s", PROCESS_NAME_MAX - 1,
             *command ? last_part(command) : process->name);
}

static bool names_match(const char *name, const char *path)
{
    char wanted[PLATFORM_PATH_MAX], found[PLATFORM_PATH_MAX];
    path_fold_executable(last_part(name), wanted);
    path_fold_executable(last_part(path), found);
    return *found && name_equals(wanted, found);
}

bool process_is_called(const struct process *process, const char *name)
{
    char command[PROCESS_NAME_MAX], executable[PLATFORM_PATH_MAX];
    process_command(process, command);
    os_process_executable(process->id, executable);
    return names_match(name, process->name) || names_match(name, command) || names_match(name, executable);
}
