#include "layer/base/config/encoding.h"

#include <stdlib.h>

#define BYTE_ORDER_MARK 0xfeff
#define HIGH_SURROGATE 0xd800
#define LOW_SURROGATE 0xdc00
#define SURROGATES_END 0xe000
#define CODE_POINT_MAX 0x10ffff

struct units {
    const unsigned char *next, *end;
    size_t width; // 1, 2 or 4 bytes
    bool big_endian;
};

static bool units_peek(const struct units *units, uint32_t *unit)
{
    if ((size_t)(units->end - units->next) < units->width)
        return false;
    *unit = 0;
    for (size_t i = 0; i < units->width; i++)
        *unit = *unit << 8 | units->next[units->big_endian ? i : units->width - 1 - i];
    return true;
}

// A config starts with a byte-order mark or with ASCII, and either reads so in one encoding only.
static struct units units_detect(const unsigned char *bytes, size_t length)
{
    for (size_t width = 4; width > 1; width /= 2) {
        for (int big_endian = 0; big_endian < 2; big_endian++) {
            struct units units = {bytes, bytes + length, width, big_endian};
            uint32_t first;
            if (units_peek(&units, &first) && (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80))) {
                units.next += first == BYTE_ORDER_MARK ? width : 0;
                return units;
            }
        }
    }
    struct units units = {bytes, bytes + length, 1, false};
    while (units.end - units.next >= 3 && units.next[0] == 0xef && units.next[1] == 0xbb &&
           units.next[2] == 0xbf)
        units.next += 3;
    return units;
}

static bool units_take_character(struct units *units, uint32_t *code)
{
    if (!units_peek(units, code))
        return false;
    units->next += units->width;
    if (*code < HIGH_SURROGATE || *code >= SURROGATES_END)
        return *code <= CODE_POINT_MAX;
    uint32_t low;
    if (*code >= LOW_SURROGATE || !units_peek(units, &low) || low < LOW_SURROGATE || low >= SURROGATES_END)
        return false;
    units->next += units->width;
    *code = 0x10000 + ((*code - HIGH_SURROGATE) << 10) + (low - LOW_SURROGATE);
    return true;
}

static char *write_utf8(char *out, uint32_t code)
{
    static const uint32_t lead[] = {0x00, 0xc0, 0xe0, 0xf0};
    int trailing = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(lead[trailing] | code >> (6 * trailing));
    while (trailing-- > 0)
        *out++ = (char)(0x80 | (code >> (6 * trailing) & 0x3f));
    return out;
}

static bool decode_units(const struct reader *reader, struct units units, char *out)
{
    size_t line = 1;
    uint32_t code = 0;
    while (units.next < units.end) {
        bool after_return = code == '\r';
        bool valid = units_take_character(&units, &code);
        if (!valid || code == 0) {
            struct reader here = reader_at_line(reader, line);
            return valid ? reader_fail(&here, "has a zero byte: is this a text file?")
                         : reader_fail(&here, "is not valid UTF-%zu", units.width * 8);
        }
        if (code == '\n' && after_return)
            continue;
        if (code == '\r' || code == '\n') {
            *out++ = '\n';
            line++;
        } else if (units.width == 1) {
            *out++ = (char)code;
        } else {
            out = write_utf8(out, code);
        }
    }
    *out = '\0';
    return true;
}

VkResult encoding_decode(const struct reader *reader, const char *bytes, size_t length, char **text)
{
    // Two bytes of UTF-16 become at most three.
    *text = malloc(length + length / 2 + 1);
    if (!*text)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (decode_units(reader, units_detect((const unsigned char *)bytes, length), *text))
        return VK_SUCCESS;
    free(*text);
    *text = NULL;
    return VK_ERROR_INITIALIZATION_FAILED;
}
