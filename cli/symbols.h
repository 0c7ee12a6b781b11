// Gives the frames in a dump their functions, files and lines.
#pragma once

#include <stdbool.h>

#include <jansson.h>

// Takes General.VmaLayer, or NULL, and changes it in place. Frames that it cannot resolve, or that were
// resolved before, stay as they are. Groups that turn out to have the same call site are merged. False if the
// host is out of memory.
bool symbols_resolve(json_t *layer);
