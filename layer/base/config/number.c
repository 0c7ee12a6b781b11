#include "layer/base/config/number.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "layer/base/config/names.h"

// Twice 10^18 fits in 64 bits, which scale_decimal needs.
#define DECIMALS_MAX 18
#define EXPONENT_MAX 1000
#define UNIT_COUNT 5

static const char too_large[] = "is too large";

// Row n is 1024^n bytes. The first spelling is the one that is written.
static const char *const units[UNIT_COUNT][5] = {
    {"", "B", "byte", "bytes", NULL}, {"KiB", "KB", "Ki", "K", NULL}, {"MiB", "MB", "Mi", "M", NULL},
    {"GiB", "GB", "Gi", "G", NULL},   {"TiB", "TB", "Ti", "T", NULL},
};

// digits * 10^exponent
struct decimal {
    uint64_t digits;
    int exponent;
    const char *rest;
};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool append_digit(uint64_t *value, char digit)
{
    unsigned added = (unsigned)(digit - '0');
    if (*value > (UINT64_MAX - added) / 10)
        return false;
    *value = *value * 10 + added;
    return true;
}

// Text copied from a document often has a no-break space between a number and its unit.
static const char *skip_spaces(const char *c)
{
    for (;;) {
        if (name_is_space(*c))
            c += 1;
        else if (strncmp(c, "\xc2\xa0", 2) == 0)
            c += 2;
        else if (strncmp(c, "\xe2\x80\xaf", 3) == 0)
            c += 3;
        else
            return c;
    }
}

static const char *scan_exponent(const char *c, int *exponent)
{
    if (name_upper(*c) != 'E')
        return c;
    const char *digit = c + 1 + (c[1] == '-' || c[1] == '+');
    if (!is_digit(*digit))
        return c;
    int value = 0;
    for (; is_digit(*digit); digit++)
        if (value < EXPONENT_MAX)
            value = value * 10 + (*digit - '0');
    *exponent += c[1] == '-' ? -value : value;
    return digit;
}

static const char *scan_decimal(const char *text, struct decimal *number)
{
    *number = (struct decimal){0};
    const char *c = skip_spaces(text);
    if (*c == '-')
        return "is negative";
    c += *c == '+';
    if (!is_digit(*c) && !(*c == '.' && is_digit(c[1])))
        return "is not a number";
    for (; is_digit(*c); c++)
        if (!append_digit(&number->digits, *c))
            return too_large;
    if (*c == '.') {
        bool has_room = true;
        for (c++; is_digit(*c); c++) {
            has_room = has_room && number->exponent > -EXPONENT_MAX && append_digit(&number->digits, *c);
            if (has_room)
                number->exponent--;
            else if (*c != '0')
                return "has too many digits";
        }
    }
    if (*c == ',')
        return "has a comma: write decimals with a point, and thousands with no separator";
    number->rest = skip_spaces(scan_exponent(c, &number->exponent));

    for (; number->exponent < 0 && number->digits % 10 == 0; number->exponent++)
        number->digits /= 10;
    for (; number->exponent > 0; number->exponent--)
        if (!append_digit(&number->digits, '0'))
            return too_large;
    return number->exponent < -DECIMALS_MAX ? "has too many digits" : NULL;
}

static uint64_t decimal_divisor(const struct decimal *number)
{
    uint64_t divisor = 1;
    for (int i = number->exponent; i < 0; i++)
        divisor *= 10;
    return divisor;
}

// Multiplies by 2^shift and rounds down, by long division, so that no bit is lost.
static const char *scale_decimal(const struct decimal *number, unsigned shift, uint64_t *result)
{
    uint64_t divisor = decimal_divisor(number);
    uint64_t whole = number->digits / divisor, remainder = number->digits % divisor;
    if (shift == 0 && remainder != 0)
        return "is not a whole number";
    for (unsigned i = 0; i < shift; i++) {
        if (whole > UINT64_MAX / 2)
            return too_large;
        whole = whole * 2 + remainder * 2 / divisor;
        remainder = remainder * 2 % divisor;
    }
    *result = whole;
    return NULL;
}

const char *number_parse_count(const char *text, uint64_t *count)
{
    struct decimal number;
    const char *problem = scan_decimal(text, &number);
    if (problem)
        return problem;
    return *number.rest ? "is not a number" : scale_decimal(&number, 0, count);
}

const char *number_parse_size(const char *text, uint64_t *bytes)
{
    struct decimal number;
    const char *problem = scan_decimal(text, &number);
    if (problem)
        return problem;
    for (unsigned unit = 0; unit < UNIT_COUNT; unit++)
        if (name_find(number.rest, units[unit]) != NAME_NOT_FOUND)
            return scale_decimal(&number, 10 * unit, bytes);
    return "is not a size: write a number and then B, KiB, MiB, GiB or TiB";
}

const char *number_parse_real(const char *text, const char *suffix, double *value)
{
    struct decimal number;
    const char *problem = scan_decimal(text, &number);
    if (problem)
        return problem;
    if (!name_equals(number.rest, suffix))
        return "is not a number";
    *value = (double)number.digits / (double)decimal_divisor(&number);
    return NULL;
}

void number_format_size(uint64_t bytes, char text[NUMBER_TEXT_MAX])
{
    unsigned unit = 0;
    for (; bytes != 0 && bytes % 1024 == 0 && unit + 1 < UNIT_COUNT; unit++)
        bytes /= 1024;
    snprintf(text, NUMBER_TEXT_MAX, "%" PRIu64 "%s", bytes, units[unit][0]);
}

void number_format_real(double value, char text[NUMBER_TEXT_MAX])
{
    const uint64_t billion = 1000000000;
    uint64_t scaled = ((uint64_t)(value * 2 * (double)billion) + 1) / 2;
    int length =
        snprintf(text, NUMBER_TEXT_MAX, "%" PRIu64 ".%09" PRIu64, scaled / billion, scaled % billion);
    while (text[length - 1] == '0')
        length--;
    text[length - (text[length - 1] == '.')] = '\0';
}
