// Matches the call sites of two dumps. Addresses differ between runs, and lines between builds.
#pragma once

#include "cli/groups.h"

// Adds every group of both sides under its call site, which a matched pair shares.
void call_sites_tally(struct tally *tally, const json_t *const resources[SIDE_COUNT], enum moment moment);
