#include "layer/features/defragmentation/defragmentation.h"

struct registry defragmentation_registry;
