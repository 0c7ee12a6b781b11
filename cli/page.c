#include "cli/page.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/dump_file.h"
#include "cli/output.h"
#include "layer/base/log.h"

#define DUMP_MARKER "@DUMP@"

static const unsigned char page_template[] = {
#include "page_template.inc"
    0};

bool page_write(const char *dump, const char *path)
{
    const char *template = (const char *)page_template;
    const char *marker = strstr(template, DUMP_MARKER);
    char *page = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&page, &length);
    bool complete = false;
    if (stream) {
        fwrite(template, 1, (size_t)(marker - template), stream);
        // Only a '<' can end a script element. In JSON it can only be in a string, where it has an escape.
        for (const char *text = dump; *text;) {
            size_t plain = strcspn(text, "<");
            fwrite(text, 1, plain, stream);
            for (text += plain; *text == '<'; text++)
                fputs("\\u003c", stream);
        }
        fputs(marker + strlen(DUMP_MARKER), stream);
        complete = !ferror(stream);
        // A memory stream that cannot grow drops bytes, and sets no error.
        complete &=
            fclose(stream) == 0 && page && length >= strlen(template) - strlen(DUMP_MARKER) + strlen(dump);
    }
    if (!complete)
        log_message(LOG_ERROR, "out of memory for the report");
    bool written = complete && output_write(path, page, length);
    free(page);
    return written;
}

int command_report(int argc, char **argv)
{
    static const struct option options[] = {{"output", required_argument, NULL, 'o'}, OPTIONS_END};
    const char *output = NULL;
    while (command_next_option(argc, argv, ":ho:", options) == 'o')
        output = command_path(optarg);
    if (argc - optind != 1)
        command_usage_error("report takes one dump file");

    struct dump_file dump;
    if (!output_spares(output, argv[optind], "the dump") || !dump_file_load(argv[optind], &dump))
        return EXIT_FAILURE;
    bool written = page_write(dump.text, output);
    dump_file_release(&dump);
    return written ? EXIT_SUCCESS : EXIT_FAILURE;
}
