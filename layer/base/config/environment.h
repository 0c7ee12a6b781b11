// Settings from environment variables.
#pragma once

#include "layer/base/config/keys.h"

// Leaves in variables[key] the name of the variable that set each key, or an empty string.
bool environment_read(struct config_messages *messages, struct config *config,
                      char variables[CONFIG_KEY_COUNT][CONFIG_VARIABLE_MAX]);

// Warns of variables that are meant for the layer and do not do what they seem to.
void environment_warn_of_mistakes(struct config_messages *messages);
