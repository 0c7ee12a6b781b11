// Numbers as text, exactly, and the same in every locale (strtod and printf's %f are neither).
#pragma once

#include <stddef.h>
#include <stdint.h>

#define NUMBER_TEXT_MAX 32

// Each returns NULL, or the rest of a sentence that starts with the text: "is negative".
const char *number_parse_count(const char *text, uint64_t *count);
const char *number_parse_size(const char *text, uint64_t *bytes);
const char *number_parse_real(const char *text, const char *suffix, double *value);

// In the largest unit that loses nothing.
void number_format_size(uint64_t bytes, char text[NUMBER_TEXT_MAX]);

// From 0 to 100, with up to nine decimals.
void number_format_real(double value, char text[NUMBER_TEXT_MAX]);
