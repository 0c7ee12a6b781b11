// Private data for our own handles, which the driver cannot keep.
#pragma once

#include "allocator/base/lock.h"
#include "allocator/block/range.h"

struct device;
struct private_slot;

struct private_data {
    struct lock lock;
    struct private_slot *slots; // those that were ever set on one of our handles
};

void private_data_forget(struct device *device, const struct range *range);
void private_data_finish(struct device *device);
