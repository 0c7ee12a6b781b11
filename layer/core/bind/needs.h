// What a resource needs of the memory that it is bound to.
#pragma once

#include <stdbool.h>

#include <vulkan/vulkan_core.h>

struct needs {
    VkMemoryRequirements driver; // as the driver reports them
    unsigned kind;               // MARK_BUFFER, MARK_LINEAR_IMAGE, MARK_OPTIMAL_IMAGE or MARK_OTHER_OBJECT
    bool non_linear;             // it must not share a granularity page with a linear resource
    bool shiftable;              // the program cannot tell where in its reported size it lies
    bool keeps_size;
    bool paged;      // see TRAIT_PAGED
    bool rebindable; // see TRAIT_REBINDABLE
};
