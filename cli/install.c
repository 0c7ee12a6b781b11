// The commands that only Windows needs, since its loader searches no folders.
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/output.h"
#include "cli/platform.h"
#include "cli/registration.h"
#include "layer/base/log.h"

static bool is_for_machine(int argc, char **argv)
{
    static const struct option options[] = {{"machine", no_argument, NULL, 'm'}, OPTIONS_END};
    bool machine = false;
    while (command_next_option(argc, argv, ":h", options) != -1)
        machine = true;
    if (optind != argc)
        command_usage_error("%s takes no arguments", argv[0]);
    return machine;
}

static const char *scope_name(bool machine)
{
    return machine ? "the machine" : "this user";
}

static int explain_failure(int error, bool machine)
{
    if (error == EILSEQ)
        log_message(LOG_ERROR, "the Vulkan loader cannot read this folder's path from the registry; move "
                               "vma-layer to a path of ASCII characters, without ';'");
    else
        log_message(LOG_ERROR, "cannot change the registry of %s: %s%s", scope_name(machine), strerror(error),
                    error == EACCES && machine ? "; use a console that is run as an administrator" : "");
    return EXIT_FAILURE;
}

int command_install(int argc, char **argv)
{
    bool machine = is_for_machine(argc, argv);
    char data_directory[PLATFORM_PATH_MAX];
    if (!installation_find(data_directory))
        return EXIT_FAILURE;
    int error = registration_write(data_directory, machine);
    if (error)
        return explain_failure(error, machine);

    struct registration elsewhere = registration_read(data_directory, !machine);
    if (*elsewhere.other)
        log_message(LOG_WARNING, "%s is registered for %s as well; 'vma-layer uninstall%s' removes it",
                    elsewhere.other, scope_name(!machine), machine ? "" : " --machine");
    printf("The layer is registered for %s. It stays off until a program has VMA_LAYER_ENABLE=1.\n"
           "Nothing was copied, so install again if you move %s.\n",
           scope_name(machine), output_disarm(data_directory));
    if (machine)
        puts("Administrators' programs can load it too, so keep it where only they can write.");
    return EXIT_SUCCESS;
}

int command_uninstall(int argc, char **argv)
{
    bool machine = is_for_machine(argc, argv);
    unsigned count;
    int error = registration_remove(machine, &count);
    if (error)
        return explain_failure(error, machine);
    printf("The layer %s registered for %s.\n", count ? "is no longer" : "was not", scope_name(machine));
    if (registration_exists(!machine))
        printf("It is still registered for %s; 'vma-layer uninstall%s' removes that.\n", scope_name(!machine),
               machine ? "" : " --machine");
    return EXIT_SUCCESS;
}
