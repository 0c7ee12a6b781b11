// VkAllocationCreateInfoVMA: its rules, what it does to a new allocation, and keeping it from the driver.
#pragma once

#include "layer/memory/request.h"

// Every known structure that extends VkMemoryAllocateInfo, once.
#define OPTIONS_MAX_LINKS_BEFORE 9

struct chain_copy {
    union {
        VkBaseInStructure base;
        VkMemoryDedicatedAllocateInfo largest; // two handles
    } links[OPTIONS_MAX_LINKS_BEFORE];
};

// Copies the options in the request's chain, if any, and takes the memory type from their pool.
VkResult options_read(struct device *device, struct request *request);

// Once the rest of the chain has been read: refuses the options that it contradicts.
VkResult options_check_against_chain(const struct request *request);

// Whether a resource should do without the dedicated memory that its driver merely prefers.
bool options_want_sharing(const VkAllocationCreateInfoVMA *options);

// After a failure the allocation is only fit to be freed. After a success it may be lost at once.
VkResult options_apply(struct device *device, const VkAllocationCreateInfoVMA *options, struct range *range);

// The chain of a request that was accepted, without one structure. Those before it are copied into `copy`,
// and if the layer does not know them all it stays.
const void *options_strip(const void *chain, VkStructureType type, struct chain_copy *copy);
