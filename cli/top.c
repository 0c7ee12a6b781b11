#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "allocator/base/bits.h"
#include "cli/commands.h"
#include "cli/groups.h"
#include "cli/output.h"
#include "cli/platform.h"
#include "cli/target.h"
#include "layer/features/statistics/protocol.h"

#define INTERVAL_MIN_SECONDS 0.01
#define INTERVAL_MAX_SECONDS 86400
#define LINE_MAX_BYTES 1024
// The two headlines, an empty line, the headings, the total, and the line that the cursor is on.
#define FIXED_LINES 6
// An empty line and the headings.
#define GROUP_FIXED_LINES 2
#define GROUPS_SHOWN 10
#define GROUPS_KEPT_ON_SCREEN 3

static const struct column {
    const char *heading;
    const char *member;
    struct phrase (*format)(uint64_t value);
} columns[] = {
    {"ALLOCS", "LiveAllocations", phrase_from_count}, {"IN USE", "LiveBytes", phrase_from_bytes},
    {"HELD", "HeldBytes", phrase_from_bytes},         {"MAX HELD", "PeakHeldBytes", phrase_from_bytes},
    {"BLOCKS", "Blocks", phrase_from_count},          {"MAX FREE", "LargestFreeRange", phrase_from_bytes},
    {"LIMIT", "LimitBytes", phrase_from_bytes},
};
#define COLUMN_COUNT (sizeof columns / sizeof *columns)

// Each column is as narrow as its figures allow, which leaves the most room for names.
struct table {
    const json_t *heaps, *pools, *total;
    size_t row_count; // without the total
    int widths[COLUMN_COUNT];
    struct terminal_size screen;
};

// Prints as much of the valid UTF-8 as fits, and ends the line.
static void print_line(const char *text, size_t width)
{
    size_t length = 0;
    for (size_t used = 0; text[length]; length++) {
        // A character of three or four bytes may be two columns wide.
        unsigned char byte = (unsigned char)text[length];
        used += byte >= 0xe0 ? 2 : byte >= 0xc0 || byte < 0x80;
        if (used > width)
            break;
    }
    printf("%.*s\n", (int)length, text);
}

static const json_t *table_row(const struct table *table, size_t row)
{
    size_t heap_count = json_array_size(table->heaps);
    if (row < heap_count)
        return json_array_get(table->heaps, row);
    return row < table->row_count ? json_array_get(table->pools, row - heap_count) : table->total;
}

// Without figures, the heading.
static struct phrase format_cell(const struct column *column, const json_t *figures)
{
    if (!figures)
        return phrase_from_name(column->heading);
    if (!json_object_get(figures, column->member))
        return phrase_from_name("-");
    return column->format(member_number(figures, column->member));
}

static struct table measure_table(const json_t *device)
{
    struct table table = {.heaps = json_object_get(device, "Heaps"),
                          .pools = json_object_get(device, "Pools"),
                          .total = json_object_get(device, "Total"),
                          .screen = os_measure_terminal()};
    table.row_count = json_array_size(table.heaps) + json_array_size(table.pools);
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        table.widths[i] = (int)strlen(columns[i].heading);
        for (size_t row = 0; row <= table.row_count; row++) {
            int width = (int)strlen(format_cell(&columns[i], table_row(&table, row)).text);
            table.widths[i] = width > table.widths[i] ? width : table.widths[i];
        }
    }
    return table;
}

static void print_row(const struct table *table, const json_t *figures, const char *title)
{
    char line[LINE_MAX_BYTES];
    size_t length = 0;
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        length += (size_t)snprintf(line + length, sizeof line - length, "%*s ", table->widths[i],
                                   format_cell(&columns[i], figures).text);
    snprintf(line + length, sizeof line - length, " %s", title);
    print_line(line, table->screen.columns);
}

// `room` is for the rows between the headings and the total.
static void print_table(const struct table *table, size_t room)
{
    print_row(table, NULL, "WHERE");
    size_t shown = table->row_count <= room ? table->row_count : room - 1;
    for (size_t row = 0; row < shown; row++) {
        const json_t *figures = table_row(table, row);
        char title[2 * sizeof(struct phrase)];
        if (row < json_array_size(table->heaps))
            snprintf(title, sizeof title, "heap %" PRIu64, member_number(figures, "Heap"));
        else
            snprintf(title, sizeof title, "type %" PRIu64 ", %s%s", member_number(figures, "MemoryType"),
                     json_object_get(figures, "Name") ? "pool " : "default pool",
                     phrase_from_name(member_text(figures, "Name")).text);
        print_row(table, figures, title);
    }
    if (shown < table->row_count)
        printf("(%zu more rows)\n", table->row_count - shown);
    print_row(table, table->total, "total");
}

static bool is_growing(const json_t *resources, const char *label)
{
    const json_t *growing = json_object_get(resources, "Growing"),
                 *groups = json_object_get(resources, "Groups");
    for (size_t i = 0; i < json_array_size(growing); i++)
        if (strcmp(group_label(element_at(groups, json_array_get(growing, i))).text, label) == 0)
            return true;
    return false;
}

static void print_groups(const json_t *resources, const struct tally *groups, size_t count, size_t width)
{
    putchar('\n');
    print_line("    COUNT     IN USE  LARGEST GROUPS (+ has grown steadily)", width);
    for (size_t i = 0; i < count; i++) {
        const struct tally_row *row = &groups->rows[i];
        struct caption line =
            caption_format("%9s %10s%c %s", phrase_from_count(row->sides[SIDE_AFTER].count).text,
                           phrase_from_bytes(row->sides[SIDE_AFTER].bytes).text,
                           is_growing(resources, row->label) ? '+' : ' ', row->label);
        print_line(output_disarm(line.text), width);
    }
}

// On a short screen the heaps come first, then a few groups, then the pools, and then more groups.
static void print_tables(const struct table *table, const json_t *resources)
{
    struct tally groups = groups_tally(resources, MOMENT_NOW, false);
    size_t room = table->screen.rows > FIXED_LINES ? table->screen.rows - FIXED_LINES : 1;
    uint64_t least = min_u64(table->row_count, json_array_size(table->heaps) + 1) + GROUP_FIXED_LINES;
    uint64_t whole = table->row_count + GROUP_FIXED_LINES;
    uint64_t fitting =
        max_u64(room - min_u64(room, whole), min_u64(room - min_u64(room, least), GROUPS_KEPT_ON_SCREEN));
    size_t shown = groups.failed ? 0 : (size_t)min_u64(fitting, min_u64(groups.count, GROUPS_SHOWN));
    print_table(table, shown ? room - shown - GROUP_FIXED_LINES : room);
    if (shown)
        print_groups(resources, &groups, shown, table->screen.columns);
    tally_release(&groups);
}

static void print_screen(const struct dump_file *dump)
{
    const json_t *program = json_object_get(dump->layer, "Program");
    const json_t *device = json_object_get(dump->layer, "Device");
    const struct table table = measure_table(device);
    char line[LINE_MAX_BYTES];
    const char *name = dump_program_name(dump->layer);
    snprintf(line, sizeof line, "%s (%" PRIu64 "), device %" PRIu64 " on %s", phrase_from_name(name).text,
             member_number(program, "ProcessId"), member_number(device, "Number"),
             phrase_from_name(member_text(json_object_get(dump->root, "General"), "GPU")).text);
    print_line(line, table.screen.columns);
    snprintf(line, sizeof line, "%s allocations asked for, %s driver allocations, %s failed",
             phrase_from_count(member_number(table.total, "AllocationsRequested")).text,
             phrase_from_count(member_number(table.total, "DriverAllocations")).text,
             phrase_from_count(member_number(table.total, "AllocationsFailed")).text);
    print_line(line, table.screen.columns);
    putchar('\n');
    print_tables(&table, json_object_get(dump->layer, "Resources"));
}

static double parse_interval(const char *text)
{
    char *end;
    double seconds = strtod(text, &end);
    if (*end || !(seconds >= INTERVAL_MIN_SECONDS && seconds <= INTERVAL_MAX_SECONDS))
        command_usage_error("--interval takes seconds from %g to %d, not '%s'", INTERVAL_MIN_SECONDS,
                            INTERVAL_MAX_SECONDS, text);
    return seconds;
}

static uint64_t parse_count(const char *text)
{
    char *end;
    long long value = strtoll(text, &end, 10);
    if (*end || value < 1 || value > INT32_MAX)
        command_usage_error("'%s' is not a valid count", text);
    return (uint64_t)value;
}

static int watch(uint32_t process, double interval, uint64_t count)
{
    for (uint64_t update = 0; update < count && !ferror(stdout); update++) {
        if (update > 0 && !os_pause((uint32_t)(interval * 1000)))
            break;
        struct dump_file dump;
        int error = target_ask(process, MONITOR_REQUEST_FIGURES, &dump);
        if (update > 0 && (error == ECONNREFUSED || error == ECONNRESET || error == EPIPE)) {
            printf("\nProcess %u has ended, or destroyed its last device.\n", process);
            break;
        }
        if (error) {
            target_explain_failure(process, error);
            return EXIT_FAILURE;
        }
        if (!os_clear_terminal() && update > 0)
            putchar('\n');
        print_screen(&dump);
        fflush(stdout);
        dump_file_release(&dump);
    }
    return EXIT_SUCCESS;
}

int command_top(int argc, char **argv)
{
    static const struct option options[] = {
        {"interval", required_argument, NULL, 'i'}, {"count", required_argument, NULL, 'n'}, OPTIONS_END};
    double interval = 1;
    uint64_t count = UINT64_MAX;
    for (int option; (option = command_next_option(argc, argv, ":h", options)) != -1;) {
        if (option == 'i')
            interval = parse_interval(optarg);
        else
            count = parse_count(optarg);
    }
    if (optind == argc)
        return target_list();
    if (argc - optind > 1)
        command_usage_error("top takes one process id or name");
    uint32_t process = target_find(argv[optind]);
    return process ? watch(process, interval, count) : EXIT_FAILURE;
}
