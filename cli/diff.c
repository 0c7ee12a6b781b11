#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/comparison.h"
#include "cli/groups.h"
#include "cli/output.h"
#include "cli/page.h"
#include "layer/base/log.h"

#define ROWS_SHOWN 12
#define FRAMES_SHOWN 6
#define ROW "%11s %9s %10s %10s  %s\n"

struct change {
    uint64_t size;
    const char *sign;
};

static struct change change_of(const json_t *row, const char *key)
{
    uint64_t before = member_number(json_object_get(row, "Before"), key);
    uint64_t after = member_number(json_object_get(row, "After"), key);
    if (after < before)
        return (struct change){before - after, "-"};
    return (struct change){after - before, after > before ? "+" : ""};
}

static struct caption describe_change(const json_t *row, const char *key,
                                      struct phrase (*format)(uint64_t value))
{
    struct change change = change_of(row, key);
    return caption_format("%s%s", change.sign, format(change.size).text);
}

static void print_side(const char *title, const json_t *side)
{
    uint64_t count = member_number(side, "Count");
    printf("%-7s %s, %s: %s in use, %s allocation%s, %s held\n", title,
           phrase_from_name(member_text(side, "File")).text, member_text(side, "Moment"),
           phrase_from_bytes(member_number(side, "Bytes")).text, phrase_from_count(count).text,
           count == 1 ? "" : "s", phrase_from_bytes(member_number(side, "HeldBytes")).text);
}

static void print_row(const json_t *row, bool all)
{
    struct caption label = caption_format("%s", member_text(row, "Label"));
    printf(ROW, describe_change(row, "Bytes", phrase_from_bytes).text,
           describe_change(row, "Count", phrase_from_count).text,
           phrase_from_bytes(member_number(json_object_get(row, "Before"), "Bytes")).text,
           phrase_from_bytes(member_number(json_object_get(row, "After"), "Bytes")).text,
           output_disarm(label.text));
    const json_t *stack = json_object_get(row, "Stack");
    for (size_t i = 1; i < json_array_size(stack) && (all || i < FRAMES_SHOWN); i++) {
        label = caption_format("  from %s", json_string_value(json_array_get(stack, i)));
        printf(ROW, "", "", "", "", output_disarm(label.text));
    }
}

// The largest changes are at the two ends of the rows.
static void print_table(const json_t *table, bool all)
{
    const json_t *rows = json_object_get(table, "Rows");
    size_t count = json_array_size(rows), hidden_from = 0, hidden_to = count;
    for (size_t shown = 0; hidden_from < hidden_to && (all || shown < ROWS_SHOWN); shown++) {
        if (change_of(json_array_get(rows, hidden_from), "Bytes").size >=
            change_of(json_array_get(rows, hidden_to - 1), "Bytes").size)
            hidden_from++;
        else
            hidden_to--;
    }
    printf("\n%s\n%11s %9s %10s %10s\n", member_text(table, "Title"), "CHANGE", "COUNT", "BEFORE", "AFTER");
    for (size_t i = 0; i < count; i++) {
        if (i < hidden_from || i >= hidden_to)
            print_row(json_array_get(rows, i), all);
        else if (i == hidden_from)
            printf("  (%s more, none larger; --all shows them)\n", phrase_from_count(hidden_to - i).text);
    }
}

static void print_comparison(const json_t *diff, bool all)
{
    print_side("before", json_object_get(diff, "Before"));
    print_side("after", json_object_get(diff, "After"));
    printf("change  %s in use, %s allocation%s, %s held\n",
           describe_change(diff, "Bytes", phrase_from_bytes).text,
           describe_change(diff, "Count", phrase_from_count).text,
           change_of(diff, "Count").size == 1 ? "" : "s",
           describe_change(diff, "HeldBytes", phrase_from_bytes).text);
    const json_t *tables = json_object_get(diff, "Tables"), *notes = json_object_get(diff, "Notes");
    for (size_t i = 0; i < json_array_size(tables); i++)
        print_table(json_array_get(tables, i), all);
    if (json_array_size(tables) == 0 && !change_of(diff, "Bytes").size && !change_of(diff, "Count").size)
        puts("\nNothing in use grew or shrank.");
    for (size_t i = 0; i < json_array_size(notes); i++)
        printf("%s%s\n", i == 0 ? "\n" : "", json_string_value(json_array_get(notes, i)));
}

static bool show_comparison(json_t *root, const char *output, bool all)
{
    size_t length;
    char *text = root && output ? tree_to_text(root, &length) : NULL;
    if (!root || (output && !text)) {
        log_message(LOG_ERROR, "out of memory for the comparison");
        return false;
    }
    if (!output || strcmp(output, "-") != 0)
        print_comparison(json_object_get(root, "Diff"), all);
    bool written = !output || page_write(text, output);
    free(text);
    return written;
}

int command_diff(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'}, {"all", no_argument, NULL, 'a'}, OPTIONS_END};
    const char *output = NULL;
    bool all = false;
    for (int option; (option = command_next_option(argc, argv, ":ho:", options)) != -1;) {
        if (option == 'o')
            output = command_path(optarg);
        else
            all = true;
    }
    if (argc - optind != SIDE_COUNT)
        command_usage_error("diff takes two dump files");
    const char *const paths[SIDE_COUNT] = {argv[optind], argv[optind + 1]};
    if (strcmp(paths[SIDE_BEFORE], "-") == 0 && strcmp(paths[SIDE_AFTER], "-") == 0)
        command_usage_error("only one dump can come from standard input");

    struct dump_file dumps[SIDE_COUNT] = {0};
    bool done = true;
    for (size_t side = 0; side < SIDE_COUNT && done; side++)
        done = output_spares(NULL, paths[side], "a dump") && output_spares(output, paths[side], "a dump") &&
               dump_file_load(paths[side], &dumps[side]) && dump_file_resolve(&dumps[side]);
    if (done) {
        json_t *root = comparison_make(dumps, paths);
        done = show_comparison(root, output, all);
        json_decref(root);
    }
    for (size_t side = 0; side < SIDE_COUNT; side++)
        dump_file_release(&dumps[side]);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
