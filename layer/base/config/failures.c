#include "layer/base/config/failures.h"

#include <inttypes.h>
#include <string.h>

#include "layer/base/config/names.h"
#include "layer/base/config/number.h"

// Less would be shown as 0%.
#define PERCENT_MIN 1e-9

static const char not_a_form[] = "is not one of the forms 10, 10+, 10-20, 5% and 5%,seed=7";

// Each of these two may cut `text` up, and returns NULL or the problem.
static const char *parse_share(char *text, struct config_failures *failures)
{
    const char *problem = number_parse_real(name_split(&text, ','), "%", &failures->percent);
    if (problem)
        return problem;
    if (failures->percent < PERCENT_MIN || failures->percent > 100)
        return "must be a share above 0% and up to 100%";
    if (text &&
        (!name_equals(name_split(&text, '='), "seed") || !text || number_parse_count(text, &failures->seed)))
        return not_a_form;
    return NULL;
}

static const char *parse_span(char *text, struct config_failures *failures)
{
    bool is_open = strchr(text, '+');
    if (number_parse_count(name_split(&text, is_open ? '+' : '-'), &failures->first))
        return not_a_form;
    failures->last = is_open ? UINT64_MAX : failures->first;
    if (text && (is_open ? *name_trim(text) != '\0' : number_parse_count(text, &failures->last) != NULL))
        return not_a_form;
    if (failures->first == 0)
        return "starts at 0, but the first allocation is number 1";
    return failures->last < failures->first ? "ends before it starts" : NULL;
}

static bool read_failures(const struct reader *reader, const struct field *field, const char *text,
                          void *member)
{
    (void)field;
    struct config_failures *failures = member;
    *failures = (struct config_failures){0};
    if (name_equals(text, "none") || name_equals(text, "0") || name_equals(text, ""))
        return true;
    char copy[CONFIG_VALUE_MAX];
    if (!field_copy_text(reader, text, copy))
        return false;
    const char *problem = strchr(copy, '%') ? parse_share(copy, failures) : parse_span(copy, failures);
    return !problem || field_reject(reader, text, problem);
}

static void format_failures(const struct field *field, const void *member, char *text)
{
    (void)field;
    const struct config_failures *failures = member;
    char percent[NUMBER_TEXT_MAX];
    number_format_real(failures->percent, percent);
    if (failures->percent > 0)
        text_append(text, CONFIG_VALUE_MAX, "%s%%,seed=%" PRIu64, percent, failures->seed);
    else if (failures->first == 0)
        text_append(text, CONFIG_VALUE_MAX, "none");
    else if (failures->last == failures->first)
        text_append(text, CONFIG_VALUE_MAX, "%" PRIu64, failures->first);
    else if (failures->last == UINT64_MAX)
        text_append(text, CONFIG_VALUE_MAX, "%" PRIu64 "+", failures->first);
    else
        text_append(text, CONFIG_VALUE_MAX, "%" PRIu64 "-%" PRIu64, failures->first, failures->last);
}

const struct field_type field_failures = {.read_text = read_failures, .format = format_failures};
