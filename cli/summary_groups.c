#include "cli/summary_groups.h"

#include <stdio.h>
#include <stdlib.h>

#include "cli/groups.h"
#include "cli/output.h"

// The report has them all.
#define GROUPS_SHOWN 8
#define GROWING_SHOWN 3
#define FRAMES_SHOWN 6

static void print_site(const char *site)
{
    struct caption frame;
    for (size_t i = 0; i < FRAMES_SHOWN && site_take_frame(&site, &frame); i++)
        fprintf(stderr, SUMMARY_LINE "  %s %s\n", "", i == 0 ? "at" : "from", output_disarm(frame.text));
}

void summary_print_live_groups(const json_t *resources)
{
    struct tally tally = groups_tally(resources, MOMENT_END, true);
    struct amount rest = {0};
    for (size_t i = 0; i < tally.count && !tally.failed; i++) {
        const struct amount amount = tally.rows[i].sides[SIDE_AFTER];
        if (i >= GROUPS_SHOWN) {
            amount_add(&rest, amount);
            continue;
        }
        fprintf(stderr, "vma-layer:   %10s %11s %s\n", phrase_from_count(amount.count).text,
                phrase_from_bytes(amount.bytes).text, output_disarm(tally.rows[i].label));
        print_site(tally.rows[i].site);
    }
    if (tally.failed)
        fprintf(stderr, SUMMARY_LINE "(out of memory for the list)\n", "");
    else if (tally.count > GROUPS_SHOWN)
        fprintf(stderr, "vma-layer:   %10s %11s (the rest, which --report lists)\n",
                phrase_from_count(rest.count).text, phrase_from_bytes(rest.bytes).text);
    tally_release(&tally);
}

static void print_growing_group(const char *heading, const json_t *resources, const json_t *group)
{
    const json_t *growth = json_object_get(group, "Growth");
    uint64_t from = member_number(growth, "FromMilliseconds"), to = member_number(growth, "ToMilliseconds");
    bool has_frames = member_number(growth, "BytesPerFrame") > 0;
    struct caption label = group_label(group);
    fprintf(stderr, SUMMARY_LINE "%s: %s in %s, or %s a %s\n", heading, output_disarm(label.text),
            phrase_from_bytes(member_number(growth, "Bytes")).text,
            phrase_from_milliseconds(to > from ? to - from : 0).text,
            phrase_from_bytes(member_number(growth, has_frames ? "BytesPerFrame" : "BytesPerSecond")).text,
            has_frames ? "frame" : "second");
    char *site = group_site(resources, group, FRAME_EXACT);
    print_site(site ? site : "");
    free(site);
}

void summary_print_growth(const json_t *resources)
{
    const json_t *growing = json_object_get(resources, "Growing");
    size_t count = json_array_size(growing);
    for (size_t i = 0; i < count && i < GROWING_SHOWN; i++)
        print_growing_group(i == 0 ? "steady growth" : "", resources,
                            element_at(json_object_get(resources, "Groups"), json_array_get(growing, i)));
    if (count > GROWING_SHOWN)
        fprintf(stderr, SUMMARY_LINE "(%s more, which --report lists)\n", "",
                phrase_from_count(count - GROWING_SHOWN).text);
}
