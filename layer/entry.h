// The loader's usual way in.
#pragma once

#include "layer/base/commands.h"

LAYER_PROTOTYPE(CreateInstance)
LAYER_PROTOTYPE(CreateDevice)
