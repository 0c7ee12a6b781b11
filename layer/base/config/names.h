// Matching what people type against known names. ASCII only: <ctype.h> follows the host program's locale,
// and in Turkish the lower case of I is not i.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define NAME_NOT_FOUND ((size_t)-1)

char name_upper(char c);
bool name_is_space(char c);

// Moves past leading white space, and cuts off trailing white space in place.
char *name_trim(char *text);

// Cuts the text up to the next separator off *rest and trims it. After the last, *rest is NULL.
char *name_split(char **rest, char separator);

// Takes off a pair of quotes that encloses all of the text, in place.
char *name_unquote(char *text);

// Whether `text` fits a pattern in which * is any run of characters, and ? is any one.
bool name_fits(const char *text, const char *pattern);

// Letter case and surrounding white space in `typed` do not count.
bool name_equals(const char *typed, const char *name);

// `names` ends with NULL.
size_t name_find(const char *typed, const char *const *names);
const char *name_nearest(const char *typed, const char *const *names);
