#include "layer/core/memory/second_places.h"

#include "layer/core/memory/marks.h"

struct range *second_places_find(const struct second_places *places, const struct range *range)
{
    return has_mark(range, MARK_SECOND_PLACE) ? side_table_get(&places->entries, range) : NULL;
}

bool second_places_add_locked(struct second_places *places, const struct range *range, struct range *second)
{
    return side_table_set(&places->entries, &places->allocator->host, range, second);
}

static bool reserve(struct second_places *places, const struct range *range)
{
    return has_mark(range, MARK_SECOND_PLACE) || second_places_add_locked(places, range, NULL);
}

bool second_places_prepare_move(struct second_places *places, const struct range *source,
                                const struct range *destination)
{
    return !((marks_of(source) | marks_of(destination)) & MARK_SECOND_PLACE) ||
           (reserve(places, source) && reserve(places, destination));
}

void second_places_exchange_locked(struct second_places *places, const struct range *source, unsigned *marks,
                                   struct range *destination)
{
    struct range *left = second_places_find(places, source);
    struct range *reached = second_places_find(places, destination);
    if (!left && !reached)
        return;
    second_places_add_locked(places, source, reached);
    second_places_add_locked(places, destination, left);
    *marks = (*marks & ~(unsigned)MARK_SECOND_PLACE) | (reached ? MARK_SECOND_PLACE : 0);
    (left ? set_mark : clear_mark)(destination, MARK_SECOND_PLACE);
}

void second_places_finish(struct second_places *places)
{
    side_table_finish(&places->entries, &places->allocator->host, NULL);
}
