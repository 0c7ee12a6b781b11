#include "cli/tally.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 64

void amount_add(struct amount *sum, struct amount amount)
{
    sum->count = amount.count > UINT64_MAX - sum->count ? UINT64_MAX : sum->count + amount.count;
    sum->bytes = amount.bytes > UINT64_MAX - sum->bytes ? UINT64_MAX : sum->bytes + amount.bytes;
}

static int compare_texts(const void *left, const void *right)
{
    const struct tally_row *a = left, *b = right;
    int order = strcmp(a->label, b->label);
    return order ? order : strcmp(a->site, b->site);
}

static void merge_rows(struct tally *tally)
{
    if (tally->count == 0)
        return;
    struct tally_row *rows = tally->rows;
    qsort(rows, tally->count, sizeof *rows, compare_texts);
    size_t last = 0;
    for (size_t i = 1; i < tally->count; i++) {
        if (compare_texts(&rows[last], &rows[i]) != 0) {
            rows[++last] = rows[i];
            continue;
        }
        for (size_t side = 0; side < SIDE_COUNT; side++)
            amount_add(&rows[last].sides[side], rows[i].sides[side]);
        free(rows[i].label);
    }
    tally->count = last + 1;
}

// A million allocations usually have few labels, so merging comes before growing.
static bool make_room(struct tally *tally)
{
    if (tally->count < tally->capacity)
        return true;
    merge_rows(tally);
    if (tally->count < tally->capacity / 2)
        return true;
    size_t capacity = tally->capacity ? 2 * tally->capacity : FIRST_CAPACITY;
    struct tally_row *rows =
        capacity <= SIZE_MAX / sizeof *rows ? realloc(tally->rows, capacity * sizeof *rows) : NULL;
    if (!rows)
        return false;
    tally->rows = rows;
    tally->capacity = capacity;
    return true;
}

void tally_add(struct tally *tally, const char *label, const char *site, enum side side, struct amount amount)
{
    if (amount.count == 0 && amount.bytes == 0)
        return;
    char *texts = label && site && make_room(tally) ? malloc(strlen(label) + strlen(site) + 2) : NULL;
    if (!texts) {
        tally->failed = true;
        return;
    }
    size_t label_size = strlen(label) + 1;
    memcpy(texts, label, label_size);
    memcpy(texts + label_size, site, strlen(site) + 1);
    struct tally_row *row = &tally->rows[tally->count++];
    *row = (struct tally_row){.label = texts, .site = texts + label_size};
    row->sides[side] = amount;
}

static int compare_growth(const void *left, const void *right)
{
    const struct amount *a = ((const struct tally_row *)left)->sides;
    const struct amount *b = ((const struct tally_row *)right)->sides;
    // One difference is larger than another if these sums are, which need no sign.
    struct amount first = a[SIDE_AFTER], second = b[SIDE_AFTER];
    amount_add(&first, b[SIDE_BEFORE]);
    amount_add(&second, a[SIDE_BEFORE]);
    if (first.bytes != second.bytes)
        return first.bytes > second.bytes ? -1 : 1;
    if (first.count != second.count)
        return first.count > second.count ? -1 : 1;
    return compare_texts(left, right);
}

void tally_finish(struct tally *tally)
{
    merge_rows(tally);
    size_t kept = 0;
    for (size_t i = 0; i < tally->count; i++) {
        const struct tally_row row = tally->rows[i];
        if (memcmp(&row.sides[SIDE_BEFORE], &row.sides[SIDE_AFTER], sizeof *row.sides) == 0)
            free(row.label);
        else
            tally->rows[kept++] = row;
    }
    tally->count = kept;
    if (kept > 0)
        qsort(tally->rows, kept, sizeof *tally->rows, compare_growth);
}

void tally_release(struct tally *tally)
{
    for (size_t i = 0; i < tally->count; i++)
        free(tally->rows[i].label);
    free(tally->rows);
    *tally = (struct tally){0};
}
