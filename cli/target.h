// The running program that top and dump ask: finding it, and getting a dump from its layer.
#pragma once

#include "cli/dump_file.h"

// `word` is a program's id or name, or the id of a process that started it. Says why when it returns 0.
uint32_t target_find(const char *word);

// Prints the programs that can be asked, and returns the exit status.
int target_list(void);

// Returns 0 or an errno value.
int target_ask(uint32_t process, const char *request, struct dump_file *dump);
void target_explain_failure(uint32_t process, int error);
