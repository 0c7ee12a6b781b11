// Paths as people write them.
#pragma once

#include "layer/base/config/fields.h"

// A file that the layer writes, in which % starts a placeholder.
extern const struct field_type field_output_path; // char[PLATFORM_PATH_MAX]
// A name, a path or a pattern that a program is compared with.
extern const struct field_type field_program_path; // char[PLATFORM_PATH_MAX]

// Replaces a leading ~/, $HOME/ or ${HOME}/, which no shell has seen. False if the result is too long.
bool path_expand_home(const char *path, char expanded[PLATFORM_PATH_MAX]);
