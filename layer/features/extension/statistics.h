#pragma once

#include "allocator/usage.h"
#include "vk_vma_layer.h"

VkMemoryStatisticsVMA statistics_from(const struct usage *usage);
