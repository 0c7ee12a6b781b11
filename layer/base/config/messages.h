// What was wrong with a config. It is collected, not logged, since log_level is not known until the end.
#pragma once

#include <stdint.h>

#define CONFIG_MESSAGE_MAX 1024
#define CONFIG_MAX_WARNINGS 8

// Each reads "source: key: cause", and may hold any bytes from the user: print it with log_message.
struct config_messages {
    char error[CONFIG_MESSAGE_MAX];
    uint32_t warning_count; // may exceed the number kept
    char warnings[CONFIG_MAX_WARNINGS][CONFIG_MESSAGE_MAX];
};

void config_log_messages(const struct config_messages *messages);
