// The files that the layer leaves for `vma-layer run`. protocol.h describes them.
#pragma once

#include "layer/features/statistics/protocol.h"

// Looks for a launcher, and tells it that the layer was loaded. Call it before any of the others.
void launcher_announce_instance(bool refused);
bool launcher_is_present(void);

// NULL on failure, which the launcher hears of. Release it with platform_unmap_file.
struct record *launcher_map_record(uint32_t device);

// `json` is NULL if there was no memory to make it. Unless it is `essential`, an older dump will do.
void launcher_write_dump(uint32_t device, const char *json, size_t length, bool essential);
void launcher_remove_dump(uint32_t device);

// Says why the stats_file could not be written, or with NULL that it has been. False if nobody was told.
bool launcher_tell_of_stats_file(const char *problem);
