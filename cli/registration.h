// The layer's entries in Windows's registry, where the Vulkan loader looks for manifests.
#pragma once

#include "cli/installation.h"

struct registration {
    bool is_ours;                  // every manifest of this installation is listed
    char other[PLATFORM_PATH_MAX]; // a manifest of another installation that is listed, or empty
};

struct registration registration_read(const char *data_directory, bool machine);
// Whether any installation is listed.
bool registration_exists(bool machine);
// Removes the entries of every installation, and counts them. Returns 0 or an errno value, as the next does.
int registration_remove(bool machine, unsigned *count);
// Takes the place of any other installation. EILSEQ if the loader could not read the path.
int registration_write(const char *data_directory, bool machine);
