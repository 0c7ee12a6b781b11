// The settings, by index from 0 to CONFIG_KEY_COUNT - 1.
#pragma once

#include "layer/base/config/config.h"
#include "layer/base/config/messages.h"

#define CONFIG_KEY_COUNT 18
#define CONFIG_VARIABLE_MAX 64

const char *config_key_name(uint32_t key);

// False for a key that only a file can set.
bool config_key_variable(uint32_t key, char variable[CONFIG_VARIABLE_MAX]);

// As the key's variable would give it. For pools, their names.
void config_format_value(const struct config *config, uint32_t key, char text[CONFIG_VALUE_MAX]);

// Checks one setting from a command line and names its variable. On false, messages->error says why.
// Here an unknown name is an error too, and a doubtful value is left for the layer to warn of.
bool config_check_setting(const char *name, const char *value, char variable[CONFIG_VARIABLE_MAX],
                          struct config_messages *messages);

extern const struct field_table config_keys;
