// Brings other allocators' dumps into the form of VMA 3, which is the one that the tool and the page read.
// A figure that the allocator did not write, and that does not follow from those it wrote, stays absent.
#pragma once

#include "cli/tree.h"

enum conversion {
    CONVERSION_NONE, // it is in that form already, or is no dump
    CONVERSION_DONE,
    CONVERSION_TOO_OLD,
    CONVERSION_OUT_OF_MEMORY,
};

// D3D12MA writes the digits A to F of a \u escape as K to P, which is not JSON. This puts them right.
void foreign_repair_escapes(char *text);

// May replace the root. The result can still lack members, if the original did.
enum conversion foreign_convert(json_t **root);
