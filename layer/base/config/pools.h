// The key "pools".
#pragma once

#include "layer/base/config/fields.h"

// A smaller block size is surely a number whose unit was forgotten. The largest keeps sums from overflowing.
#define CONFIG_BLOCK_SIZE_MIN (UINT64_C(4) << 10)
#define CONFIG_BLOCK_SIZE_MAX (UINT64_C(1) << 40)

extern const struct field_type field_pools; // the whole struct config

extern const struct field_table config_pool_keys;
extern const struct field_table config_match_keys;
