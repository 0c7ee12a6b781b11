// The HTML report: the files of page/, joined at build time, with a dump inside.
#pragma once

#include <stdbool.h>

// `dump` is valid JSON in UTF-8. `path` is as for output_write. Says why when it fails.
bool page_write(const char *dump, const char *path);
