#include "cli/page.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"
#include "layer/base/log.h"

#define DUMP_MARKER "@DUMP@"

static const unsigned char page_template[] = {
#include "page_template.inc"
    0};

static char *append(char *end, const char *bytes, size_t length)
{
    return (char *)memcpy(end, bytes, length) + length;
}

bool page_write(const char *dump, const char *path)
{
    const char *template = (const char *)page_template;
    const char *marker = strstr(template, DUMP_MARKER);
    // Only a '<' can end a script element. In JSON it can only be in a string, where it has an escape.
    static const char escape[] = "\\u003c";
    uint64_t size = sizeof page_template;
    for (const char *c = dump; *c; c++)
        size += *c == '<' ? strlen(escape) : 1;
    char *page = size == (size_t)size ? malloc((size_t)size) : NULL;
    if (!page) {
        log_message(LOG_ERROR, "out of memory for the report");
        return false;
    }
    char *end = append(page, template, (size_t)(marker - template));
    for (const char *c = dump; *c; c++)
        end = *c == '<' ? append(end, escape, strlen(escape)) : append(end, c, 1);
    marker += strlen(DUMP_MARKER);
    end = append(end, marker, strlen(marker));
    bool written = output_write(path, page, (size_t)(end - page));
    free(page);
    return written;
}
