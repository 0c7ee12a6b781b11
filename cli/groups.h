// The groups of resources in a dump, and their call sites, as text. `resources` is
// General.VmaLayer.Resources.
#pragma once

#include "allocator/base/compiler.h"
#include "cli/tally.h"
#include "cli/tree.h"

// Longer text is cut at a character's end. It is not disarmed.
struct caption {
    char text[1024];
};

PRINTF_LIKE(1, 2)
struct caption caption_format(const char *format, ...);

// Its name, or else what it is, such as "(unnamed vertex buffer)".
struct caption group_label(const json_t *group);

enum moment {
    MOMENT_OF_MAP,
    MOMENT_NOW,
    MOMENT_END, // as now, but a resource keeps its size though its memory was freed, as a leaked one's often
                // is
};

// What is live then.
struct amount group_amount(const json_t *group, enum moment moment);

enum frame_style {
    FRAME_EXACT,    // "load (level.c:41)", "load (libgame.so+0x1f0)" or "libgame.so+0x1f0"
    FRAME_FUNCTION, // "load" or "libgame.so", which survive a rebuild
    FRAME_POSITION, // the line or offset, as text that sorts as the number does
};

// The frames of a group's stack, innermost first and as far as main, each ended by a line break. "" if it
// has none. The caller frees it. NULL without memory.
char *group_site(const json_t *resources, const json_t *group, enum frame_style style);
// Takes the first frame off such a text. False at its end.
bool site_take_frame(const char **site, struct caption *frame);

// The last part of a path.
const char *file_name_of(const char *path);

// By label, and by call site too if `with_sites`. Sorted, largest first.
struct tally groups_tally(const json_t *resources, enum moment moment, bool with_sites);
