// A device's buffers and images in sum. The layer counts them, and `vma-layer run` reads them after a crash.
#pragma once

#include <stdint.h>

struct resource_totals {
    uint64_t count, bytes; // live
    uint64_t made;
    uint64_t frames;
};

// Each figure's name in the dump, and its member.
#define RESOURCE_TOTALS(X) X("Count", count) X("Bytes", bytes) X("Made", made) X("Frames", frames)
