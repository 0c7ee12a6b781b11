// The machine's processes, as /proc shows them.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PROCESS_NAME_MAX 256

struct process {
    uint32_t id;
    uint32_t parent;
    bool own;                    // of this user
    char name[PROCESS_NAME_MAX]; // the kernel's, which has at most 15 bytes
};

// Those that have not ended, in the order of their ids.
struct process_list {
    struct process *items;
    size_t count;
};

// The list is empty if /proc cannot be read. The caller frees `items`.
struct process_list process_list_read(void);
// NULL if there is none.
const struct process *process_list_find(const struct process_list *list, uint32_t id);
bool process_descends_from(const struct process_list *list, const struct process *process, uint32_t ancestor);

// The last part of the command that started it, which under Wine is the Windows program.
void process_command(const struct process *process, char name[PROCESS_NAME_MAX]);
// Whether that, its executable or the kernel's name for it is `name`, in any letter case.
bool process_is_called(const struct process *process, const char *name);
