#include "layer/base/instance.h"

struct registry instance_registry;
