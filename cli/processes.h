// Finding processes by id, descent and name.
#pragma once

#include "cli/platform.h"

// NULL if there is none.
const struct process *process_list_find(const struct process_list *list, uint32_t id);
bool process_descends_from(const struct process_list *list, const struct process *process, uint32_t ancestor);

// The last part of the command that started it, which under Wine is the Windows program.
void process_command(const struct process *process, char name[PROCESS_NAME_MAX]);
// Whether that, its executable or the kernel's name for it is `name`, in any letter case.
bool process_is_called(const struct process *process, const char *name);
