#include "layer/base/config/names.h"

#include <string.h>

// Longer than any name of ours. It bounds the time that a huge key can take.
#define COMPARED_MAX 32

char name_upper(char c)
{
    if (c >= 'a' && c <= 'z')
        return (char)(c - 'a' + 'A');
    return c;
}

bool name_is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

char *name_trim(char *text)
{
    while (name_is_space(*text))
        text++;
    size_t length = strlen(text);
    while (length > 0 && name_is_space(text[length - 1]))
        text[--length] = '\0';
    return text;
}

char *name_split(char **rest, char separator)
{
    char *item = *rest;
    *rest = strchr(item, separator);
    if (*rest)
        *(*rest)++ = '\0';
    return name_trim(item);
}

char *name_unquote(char *text)
{
    size_t length = strlen(text);
    if (length < 2 || (*text != '"' && *text != '\'') || strchr(text + 1, *text) != text + length - 1)
        return text;
    text[length - 1] = '\0';
    return text + 1;
}

static const char *skip_character(const char *text)
{
    do
        text++;
    while (((unsigned char)*text & 0xc0) == 0x80);
    return text;
}

bool name_fits(const char *text, const char *pattern)
{
    // Only the latest * ever needs to take more, so there is no recursion.
    const char *after_star = NULL, *star_end = NULL;
    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            star_end = text;
        } else if (*pattern == '?' || *pattern == *text) {
            text = *pattern++ == '?' ? skip_character(text) : text + 1;
        } else if (after_star) {
            pattern = after_star;
            text = star_end = skip_character(star_end);
        } else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

bool name_equals(const char *typed, const char *name)
{
    while (name_is_space(*typed))
        typed++;
    for (; *name; typed++, name++)
        if (name_upper(*typed) != name_upper(*name))
            return false;
    while (name_is_space(*typed))
        typed++;
    return *typed == '\0';
}

size_t name_find(const char *typed, const char *const *names)
{
    for (size_t i = 0; names[i]; i++)
        if (name_equals(typed, names[i]))
            return i;
    return NAME_NOT_FOUND;
}

// The share of all letters that must be inserted or deleted. A plain count would favour short names.
static double edit_distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, COMPARED_MAX), b_length = strnlen(b, COMPARED_MAX);
    size_t row[COMPARED_MAX + 1];
    for (size_t j = 0; j <= b_length; j++)
        row[j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t diagonal = row[0];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            size_t above = row[j];
            if (name_upper(a[i - 1]) == name_upper(b[j - 1]))
                row[j] = diagonal;
            else
                row[j] = 1 + (above < row[j - 1] ? above : row[j - 1]);
            diagonal = above;
        }
    }
    return (double)row[b_length] / (double)(a_length + b_length);
}

const char *name_nearest(const char *typed, const char *const *names)
{
    const char *nearest = names[0];
    double least = 1;
    for (; *names; names++) {
        double distance = edit_distance(typed, *names);
        if (distance < least) {
            least = distance;
            nearest = *names;
        }
    }
    return nearest;
}
