// What names are grouped by, so that rock_17 and rock_18 go together.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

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

static inline bool has_digit_among_eight(const char *text)
{
    const uint64_t ones = UINT64_C(0x0101010101010101);
    uint64_t bytes;
    memcpy(&bytes, text, sizeof bytes);
    bytes ^= '0' * ones; // a digit is now a byte below 10
    return (bytes - 10 * ones) & ~bytes & 0x80 * ones;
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
    for (const char *text = name, *end = name + strlen(name); text < end;) {
        if (end - text >= 8 && !has_digit_among_eight(text)) {
            memcpy(stem + length, text, 8);
            length += 8;
            text += 8;
            continue;
        }
        while (text < end && !is_digit(*text))
            stem[length++] = *text++;
        if (text == end)
            break;
        // Letters that have been copied may turn out to begin a word in hex.
        const char *word = text;
        while (word > name && is_letter_up_to(word[-1], 'f'))
            word--;
        size_t hex = word > name && is_in_word(word[-1]) ? 0 : hex_word_length(word);
        size_t decimal = hex ? 0 : decimal_length(text);
        length -= hex ? (size_t)(text - word) : 0;
        stem[length++] = (char)(hex || decimal ? '#' : *text);
        text = hex ? word + hex : text + (decimal ? decimal : 1);
    }
    stem[length] = '\0';
    return length;
}
