#include "layer/core/memory/notes.h"

#include <string.h>

#include "layer/core/memory/marks.h"

struct notes *notes_find(const struct notes_table *table, const struct range *range)
{
    return has_mark(range, MARK_NOTES) ? side_table_get(&table->entries, range) : NULL;
}

struct notes *notes_edit(struct notes_table *table, struct range *range)
{
    unsigned marks = marks_lock(range);
    struct notes *notes = notes_find(table, range);
    if (!notes && (notes = host_allocate(table->host, sizeof *notes)) &&
        !side_table_set(&table->entries, table->host, range, notes)) {
        host_release(table->host, notes);
        notes = NULL;
    }
    marks_unlock(range, marks | (notes ? MARK_NOTES : 0));
    return notes;
}

bool notes_set_name(struct notes_table *table, struct range *range, const char *name)
{
    size_t length = name ? strlen(name) : 0;
    if (length == 0 && !has_mark(range, MARK_NOTES))
        return true;
    struct notes *notes = notes_edit(table, range);
    char *copy = notes && length > 0 ? host_allocate(table->host, length + 1) : NULL;
    if (!notes || (length > 0 && !copy))
        return false;
    if (copy)
        memcpy(copy, name, length + 1);
    lock_acquire(&table->lock);
    char *old = notes->name;
    notes->name = copy;
    lock_release(&table->lock);
    host_release(table->host, old);
    NOTIFY_OBSERVERS(table->observers, named, range, name);
    return true;
}

bool notes_set_user_data(struct notes_table *table, struct range *range, void *user_data)
{
    struct notes *notes = user_data ? notes_edit(table, range) : notes_find(table, range);
    if (!notes)
        return !user_data;
    lock_acquire(&table->lock);
    notes->user_data = user_data;
    lock_release(&table->lock);
    return true;
}

static void release_notes(const struct host_memory *host, void *notes)
{
    host_release(host, ((struct notes *)notes)->name);
    host_release(host, notes);
}

void notes_forget(struct notes_table *table, const struct range *range)
{
    struct notes *notes = notes_find(table, range);
    lock_acquire(&table->lock);
    side_table_set(&table->entries, table->host, range, NULL);
    lock_release(&table->lock);
    release_notes(table->host, notes);
}

void notes_finish(struct notes_table *table)
{
    side_table_finish(&table->entries, table->host, release_notes);
}
