#include "layer/features/auto_defragmentation/usages.h"

#include "layer/base/log.h"

// tests/auto_defragment/test_usages.c has the device read and write through each of these, before and after a
// move. Add a usage only together with its test, and once some driver passes it.
#define TESTED_USAGE                                                                                         \
    (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |                                   \
     VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |                               \
     VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT |                                  \
     VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |                       \
     VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT | VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT |     \
     VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT)

// Every known fault of a driver's sparse buffers. These hold whatever another driver passes.
static const struct {
    uint32_t vendor;
    uint32_t usage;
    const char *fault;
} driver_faults[] = {
    // Seen in 25.0: lp_bld_sample.c takes every sparse resource for a tiled image.
    {VK_VENDOR_ID_MESA, VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT,
     "lavapipe reads and writes the wrong texels through a view of a sparse buffer"},
};

uint64_t usages_safe_when_sparse(const struct physical_device *physical)
{
    uint64_t usage = TESTED_USAGE;
    for (size_t i = 0; i < sizeof driver_faults / sizeof *driver_faults; i++) {
        if (driver_faults[i].vendor != physical->properties.vendorID)
            continue;
        usage &= ~(uint64_t)driver_faults[i].usage;
        log_message(LOG_INFO, "auto_defragment: buffers with usage 0x%x will not move, because %s",
                    driver_faults[i].usage, driver_faults[i].fault);
    }
    return usage;
}
