#include <stdlib.h>

#include "cli/commands.h"
#include "cli/dump_file.h"
#include "cli/output.h"
#include "cli/page.h"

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
