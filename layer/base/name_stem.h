// What names are grouped by, so that rock_17 and rock_18 go together.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define HEX_DIGITS_MIN 4

// Not <ctype.h>, which follows the program's locale.
static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool is_letter_up_to(char c, char last)
{
    return (c | ' ') >= 'a' && (c | ' ') <= last;
}

static inline bool is_in_word(char c)
{
    return is_digit(c) || is_letter_up_to(c, 'z');
}

// 0 unless the whole word is a hex number.
static inline size_t hex_word_length(const char *word)
{
    bool has_prefix = word[0] == '0' && word[1] == 'x', has_digit = has_prefix;
    size_t length = has_prefix ? 2 : 0;
    for (; is_digit(word[length]) || is_letter_up_to(word[length], 'f'); length++)
        has_digit |= is_digit(word[length]);
    return has_digit && (has_prefix || length >= HEX_DIGITS_MIN) && !is_in_word(word[length]) ? length : 0;
}

static inline size_t decimal_length(const char *text)
{
    size_t length = 0;
    while (is_digit(text[length]))
        length++;
    return length == 1 && is_in_word(text[1]) ? 0 : length;
}

// Writes the name with '#' for each number, and returns the length, which is no more than the name's. A
// number is a word in hex, or any other run of digits but a single one before a letter, as in "Texture2D".
static inline size_t name_stem(const char *name, char *stem)
{
    size_t length = 0;
    for (const char *text = name; *text;) {
        if (!is_in_word(*text)) {
            stem[length++] = *text++;
            continue;
        }
        for (size_t number = hex_word_length(text); is_in_word(*text); number = 0) {
            if (!number && is_digit(*text))
                number = decimal_length(text);
            stem[length++] = (char)(number ? '#' : *text);
            text += number ? number : 1;
        }
    }
    stem[length] = '\0';
    return length;
}
