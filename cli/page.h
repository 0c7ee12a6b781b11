// The HTML report: the files of page/, joined at build time, with a dump inside.
#pragma once

#include "cli/dump_file.h"

// `path` is as for output_write. Says why when it fails.
bool page_write(const struct dump_file *dump, const char *path);
