#include <stdlib.h>

#include "cli/commands.h"
#include "cli/output.h"
#include "cli/page.h"

bool command_load_dump(int argc, char **argv, struct dump_file *dump, const char **output)
{
    static const struct option options[] = {{"output", required_argument, NULL, 'o'}, OPTIONS_END};
    *output = NULL;
    while (command_next_option(argc, argv, ":ho:", options) == 'o')
        *output = command_path(optarg);
    if (argc - optind != 1)
        command_usage_error("%s takes one dump file", argv[0]);
    if (!output_spares(*output, argv[optind], "the dump") || !dump_file_load(argv[optind], dump))
        return false;
    if (dump_file_resolve(dump))
        return true;
    dump_file_release(dump);
    return false;
}

int command_report(int argc, char **argv)
{
    // It is kept until the exit, since freeing millions of values one by one would only cost time.
    static struct dump_file dump;
    const char *output;
    bool written = command_load_dump(argc, argv, &dump, &output) && page_write(dump.text, output);
    return written ? EXIT_SUCCESS : EXIT_FAILURE;
}
