// The key "heap_limits".
#pragma once

#include "layer/base/config/fields.h"

extern const struct field_type field_heap_limits; // struct config_heap_limits
