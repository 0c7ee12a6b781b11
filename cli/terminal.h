// The screen and keyboard of top.
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct terminal_size {
    size_t columns, rows; // SIZE_MAX where standard output is not a terminal
};

struct terminal_size terminal_measure(void);

// Prints as much of the valid UTF-8 as fits, and ends the line.
void terminal_print_line(const char *text, size_t columns);

// Waits for the time, and returns false as soon as q is pressed.
bool terminal_pause(double seconds);
