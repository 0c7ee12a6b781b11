#include <stdlib.h>

#include "cli/commands.h"
#include "cli/output.h"
#include "cli/target.h"
#include "layer/features/statistics/protocol.h"

int command_dump(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'}, {"peak", no_argument, NULL, 'p'}, OPTIONS_END};
    const char *output = NULL;
    const char *request = MONITOR_REQUEST_NOW;
    for (int option; (option = command_next_option(argc, argv, ":ho:", options)) != -1;) {
        if (option == 'o')
            output = command_path(optarg);
        else
            request = MONITOR_REQUEST_PEAK;
    }
    if (argc - optind != 1)
        command_usage_error("dump takes one process id or name");
    uint32_t process = target_find(argv[optind]);
    if (!process)
        return EXIT_FAILURE;

    struct dump_file dump;
    int error = target_ask(process, request, &dump);
    if (error) {
        target_explain_failure(process, error);
        return EXIT_FAILURE;
    }
    bool written = dump_file_resolve(&dump) && output_write(output, dump.text, dump.length);
    dump_file_release(&dump);
    return written ? EXIT_SUCCESS : EXIT_FAILURE;
}
