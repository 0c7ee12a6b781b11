#include "layer/base/config/document.h"

#include <stdlib.h>
#include <string.h>

#include "layer/base/config/names.h"

// Any integer of this many characters fits json_int_t.
#define SHORT_INTEGER_MAX 18
#define NEEDS_QUOTES "keys and text need plain double quotes (\") around them"

// Rewrites the text as strict JSON for jansson. Every line keeps its number.
struct rewriter {
    const struct reader *reader;
    const char *in;
    char *out;
    size_t line;
    unsigned depth;
    char previous;        // the first character of the last token
    char *trailing_comma; // in the output, if that token is a comma after a value
    size_t previous_line;
    bool previous_is_key;
    uint64_t objects; // bit n is set if the container at depth n is an object
};

static bool rewriter_fail(const struct rewriter *rewriter, const char *cause)
{
    struct reader here = reader_at_line(rewriter->reader, rewriter->line);
    return reader_fail(&here, "%s", cause);
}

static void copy_bytes(struct rewriter *rewriter, size_t length)
{
    memcpy(rewriter->out, rewriter->in, length);
    rewriter->out += length;
    rewriter->in += length;
}

static void blank_until(struct rewriter *rewriter, const char *end)
{
    for (; rewriter->in < end; rewriter->in++) {
        rewriter->line += *rewriter->in == '\n';
        *rewriter->out++ = *rewriter->in == '\n' ? '\n' : ' ';
    }
}

// `text` follows a backslash.
static bool is_escape(const char *text)
{
    return *text == 'u' ? strspn(text + 1, "0123456789abcdefABCDEF") >= 4
                        : *text && strchr("\"\\/bfnrt", *text);
}

static bool copy_string(struct rewriter *rewriter)
{
    const char *c = rewriter->in + 1;
    for (; *c != '"'; c++) {
        if (*c == '\0' || *c == '\n')
            return rewriter_fail(rewriter, "a string has no closing quote");
        // In Shift JIS, GBK and Big5, the second byte of a character can be that of a backslash.
        bool may_be_half = (unsigned char)c[-1] >= 0x80;
        if (*c == '\\' && !is_escape(++c))
            return rewriter_fail(rewriter, may_be_half
                                               ? "is not valid UTF-8, or has a backslash that is not doubled"
                                               : "a backslash in a string must be doubled");
    }
    copy_bytes(rewriter, (size_t)(c + 1 - rewriter->in));
    return true;
}

// jansson reads reals through the host program's locale, and cannot say which key's integer is too large.
// In quotes, both reach number.c instead.
static void copy_number(struct rewriter *rewriter)
{
    size_t length = strspn(rewriter->in, "0123456789+-.eE");
    bool quoted = length > SHORT_INTEGER_MAX || strspn(rewriter->in + 1, "0123456789") + 1 < length;
    if (quoted)
        *rewriter->out++ = '"';
    copy_bytes(rewriter, length);
    if (quoted)
        *rewriter->out++ = '"';
}

static bool is_letter(char c)
{
    return name_upper(c) >= 'A' && name_upper(c) <= 'Z';
}

// Python and PowerShell write True and False.
static bool copy_word(struct rewriter *rewriter)
{
    static const char *const words[] = {"true", "false", "null", NULL};
    char word[sizeof "false" + 1] = "";
    size_t length = 0;
    for (; is_letter(rewriter->in[length]) && length + 1 < sizeof word; length++)
        word[length] = rewriter->in[length];
    size_t index = name_find(word, words);
    if (index == NAME_NOT_FOUND || rewriter->previous_is_key)
        return rewriter_fail(rewriter, NEEDS_QUOTES);
    memcpy(rewriter->out, words[index], length);
    rewriter->out += length;
    rewriter->in += length;
    return true;
}

// jansson would say that a closing brace is expected, and on the next line.
static bool check_separator(const struct rewriter *rewriter, char first)
{
    if (!rewriter->previous && first == '"')
        return rewriter_fail(rewriter, "the settings need { before them and } after them");
    if (rewriter->previous_is_key && !strchr(":,}", first))
        return rewriter_fail(rewriter, "':' expected after the key");
    bool after_value = rewriter->depth > 0 && !strchr("{[,:", rewriter->previous);
    if (!after_value || !strchr("\"{[;", first))
        return true;
    struct reader here = reader_at_line(rewriter->reader, rewriter->previous_line);
    return reader_fail(&here, "a comma is missing after the value");
}

static bool copy_token(struct rewriter *rewriter)
{
    char first = *rewriter->in, previous = rewriter->previous;
    if (!check_separator(rewriter, first))
        return false;
    rewriter->previous_line = rewriter->line;
    rewriter->previous_is_key = (first == '"' || is_letter(first)) && (previous == '{' || previous == ',') &&
                                rewriter->objects >> rewriter->depth & 1;
    if ((first == '}' || first == ']') && rewriter->trailing_comma)
        *rewriter->trailing_comma = ' ';
    rewriter->trailing_comma = first == ',' && !strchr("{[,:", previous) ? rewriter->out : NULL;
    rewriter->previous = first;

    if (first == '"')
        return copy_string(rewriter);
    if (first == '-' || (first >= '0' && first <= '9')) {
        copy_number(rewriter);
        const char *next = rewriter->in + strspn(rewriter->in, " ");
        return (!is_letter(*next) && *next != '%') ||
               rewriter_fail(rewriter, "a size with a unit needs quotes, as in \"64MiB\"");
    }
    if (first == '\'' || (unsigned char)first >= 0x80)
        return rewriter_fail(rewriter, NEEDS_QUOTES);
    if (is_letter(first))
        return copy_word(rewriter);
    if ((first == '{' || first == '[') && ++rewriter->depth > DOCUMENT_DEPTH_MAX) {
        struct reader here = reader_at_line(rewriter->reader, rewriter->line);
        return reader_fail(&here, "is nested more than %d levels deep", DOCUMENT_DEPTH_MAX);
    }
    if (first == '{')
        rewriter->objects |= UINT64_C(1) << rewriter->depth;
    if (first == '[')
        rewriter->objects &= ~(UINT64_C(1) << rewriter->depth);
    if ((first == '}' || first == ']') && rewriter->depth > 0)
        rewriter->depth--;
    copy_bytes(rewriter, 1);
    return true;
}

static bool rewrite(struct rewriter *rewriter)
{
    while (*rewriter->in) {
        const char *c = rewriter->in;
        if (name_is_space(*c)) {
            blank_until(rewriter, c + 1);
        } else if (c[0] == '\xc2' && c[1] == '\xa0') { // a no-break space, from a web page
            blank_until(rewriter, c + 2);
        } else if (c[0] == '#' || (c[0] == '/' && c[1] == '/')) {
            blank_until(rewriter, c + strcspn(c, "\n"));
        } else if (c[0] == '/' && c[1] == '*') {
            const char *end = strstr(c + 2, "*/");
            if (!end)
                return rewriter_fail(rewriter, "a comment has no closing */");
            blank_until(rewriter, end + 2);
        } else if (!copy_token(rewriter)) {
            return false;
        }
    }
    *rewriter->out = '\0';
    return true;
}

static VkResult explain_failure(const struct reader *reader, const char *strict, const json_error_t *error)
{
    // jansson leaves the text empty when most of its allocations fail.
    if (!*error->text || json_error_code(error) == json_error_out_of_memory)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    struct reader here = reader_at_line(reader, (size_t)error->line);
    if (json_error_code(error) == json_error_duplicate_key) {
        // The position is just past the key, which jansson's own message leaves out if it is long.
        const char *end = strict + error->position, *start = end - 2;
        while (start > strict && *start != '"')
            start--;
        reader_fail(&here, "the key %.*s is given twice", (int)(end - start), start);
    } else if (json_error_code(error) == json_error_invalid_utf8) {
        reader_fail(&here, "is not valid UTF-8: save the file as UTF-8");
    } else if (json_error_code(error) == json_error_null_character) {
        reader_fail(&here, "a string may not hold \\u0000");
    } else {
        reader_fail(&here, "%s", error->text);
    }
    return VK_ERROR_INITIALIZATION_FAILED;
}

VkResult document_parse(const struct reader *reader, const char *text, json_t **root)
{
    *root = NULL;
    // A quoted number has at least two characters, and gains two.
    char *strict = malloc(2 * strlen(text) + 1);
    if (!strict)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    VkResult result = VK_ERROR_INITIALIZATION_FAILED;
    struct rewriter rewriter = {.reader = reader, .in = text, .out = strict, .line = 1};
    if (rewrite(&rewriter)) {
        json_error_t error;
        *root = json_loads(rewriter.previous ? strict : "{}", JSON_REJECT_DUPLICATES, &error);
        result = *root ? VK_SUCCESS : explain_failure(reader, strict, &error);
    }
    free(strict);
    return result;
}
