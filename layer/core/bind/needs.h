// What a resource needs of the memory that it is bound to.
#pragma once

#include <stdbool.h>

#include <vulkan/vulkan_core.h>

struct needs {
    VkMemoryRequirements driver; // as the driver reports them
    unsigned kind;               // MARK_BUFFER, MARK_LINEAR_IMAGE, MARK_OPTIMAL_IMAGE or MARK_OTHER_OBJECT
    // Its bytes mean nothing to the host or to another kind of resource, and it must not share a page of
    // bufferImageGranularity with a linear resource.
    bool non_linear;
    bool external;     // see TRAIT_EXTERNAL
    bool shares_plane; // see TRAIT_SHARES_PLANE
    bool paged;        // see TRAIT_PAGED
    bool rebindable;   // see TRAIT_REBINDABLE
};
