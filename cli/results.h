// What the layer leaves for the launcher, from every process of the program that it ran.
#pragma once

#include "cli/child.h"
#include "cli/dump_file.h"
#include "layer/base/platform.h"

struct results {
    char directory[PLATFORM_PATH_MAX];
    bool layer_loaded;
    uint32_t process_count; // that made a device
    struct dump_file dump;  // of the process that held the most
};

// Makes the directory, and names it in the environment. Says why when it fails.
bool results_prepare(struct results *results);
// Reads the directory and removes it. False, with the reason said, if statistics were lost.
bool results_collect(struct results *results);
// Says why process_count is 0.
void results_explain_absence(const struct results *results, const struct child_end *end);
void results_print_summary(const struct results *results);
