// The value of fail_allocation.
#pragma once

#include "layer/base/config/fields.h"

extern const struct field_type field_failures; // struct config_failures
