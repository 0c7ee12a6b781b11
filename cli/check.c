#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/output.h"
#include "cli/platform.h"
#include "layer/base/config/load.h"
#include "layer/base/path.h"

static void print_pool(const struct config_pool *pool)
{
    const struct config_match *match = &pool->match;
    printf("\npool %s\n  takes %s to %s", phrase_from_name(pool->name).text,
           phrase_from_bytes(match->min_size).text,
           match->max_size == UINT64_MAX ? "any size" : phrase_from_bytes(match->max_size).text);
    if (match->memory_type != CONFIG_ANY_MEMORY_TYPE)
        printf(", of memory type %u", match->memory_type);
    if (match->property_flags)
        printf(", with property flags 0x%x", match->property_flags);
    printf("\n  %sblocks of %s", pool->linear ? "linear " : "",
           pool->block_size ? phrase_from_bytes(pool->block_size).text : "growing size");
    if (pool->min_blocks)
        printf(", at least %u", pool->min_blocks);
    if (pool->max_blocks)
        printf(", at most %u", pool->max_blocks);
    if (pool->min_alignment)
        printf(", aligned to %" PRIu64, pool->min_alignment);
    if (pool->priority >= 0)
        printf(", priority %g", (double)pool->priority);
    printf("\n  when full, %s\n", pool->fail_when_full ? "allocations fail" : "the default pool serves");
}

int command_check(int argc, char **argv)
{
    static const struct option options[] = {{"program", required_argument, NULL, 'p'},
                                            {"application", required_argument, NULL, 'a'},
                                            OPTIONS_END};
    struct config_request request = {0};
    char executable[PLATFORM_PATH_MAX];
    for (int option; (option = command_next_option(argc, argv, ":h", options)) != -1;) {
        if (option == 'a')
            request.application = optarg;
        else // the layer sees a path with its links resolved
            request.executable =
                strpbrk(optarg, PATH_SEPARATORS) && os_resolve_path(optarg, executable) ? executable : optarg;
    }
    if (argc - optind > 1)
        command_usage_error("check takes at most one file");
    request.file = argv[optind];
    request.command = request.executable;

    static struct config config;
    static struct config_details details;
    VkResult result = config_load(&request, &config, &details);
    config_log_messages(&details.messages);
    if (result != VK_SUCCESS)
        return EXIT_FAILURE;

    for (uint32_t key = 0; key < CONFIG_KEY_COUNT; key++) {
        char value[CONFIG_VALUE_MAX];
        char origin[CONFIG_ORIGIN_MAX];
        config_format_value(&config, key, value);
        config_format_origin(&details, key, origin);
        printf("%-18s %-24s %s\n", config_key_name(key), *value ? output_disarm(value) : "none",
               output_disarm(origin));
    }
    for (uint32_t i = 0; i < config.pool_count; i++)
        print_pool(&config.pools[i]);
    if (config.depends_on_gpu)
        printf(
            "\nSections that name a GPU are not applied here. 'vma-layer doctor' shows each GPU's limits.\n");
    if (*details.file)
        printf("\n%s is valid%s.\n", output_disarm(details.file),
               details.messages.warning_count ? ", but see the warnings" : "");
    else
        printf("\nThere is no config file, and none is needed.\n");
    return EXIT_SUCCESS;
}
