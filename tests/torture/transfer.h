// The device's view of a resource.
#pragma once

#include "tests/torture/torture.h"

// Writes all of an image, or some of a buffer.
void transfer_write(struct worker *worker, struct allocation *allocation, struct resource *resource);

// Records a check of all that the model knows of the resource.
void transfer_check_all(struct worker *worker, struct allocation *allocation,
                        const struct resource *resource);
