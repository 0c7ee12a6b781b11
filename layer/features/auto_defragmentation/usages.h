// The usages that a buffer may have if it is to be made sparse.
#pragma once

#include "layer/base/physical_device.h"

// Logs what it leaves out because of a fault of this driver.
uint64_t usages_safe_when_sparse(const struct physical_device *physical);
