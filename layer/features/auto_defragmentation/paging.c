#include "layer/features/auto_defragmentation/paging.h"

#include "allocator/base/bits.h"

// Beyond this, a usage goes back to the driver's alignment. Every alignment reported before stays sufficient.
#define MOST_PADDING (512 * KIB)

// After this many, the program is taken to ask about each buffer, and to be one that moves can help.
#define CONVINCING_BINDS 8

// NULL if there are too many.
static struct usage_group *find_group_locked(struct paging *paging, uint64_t usage, bool is_large)
{
    for (uint32_t i = 0; i < paging->group_count; i++)
        if (paging->groups[i].usage == usage)
            return &paging->groups[i];
    if (paging->group_count == PAGING_MAX_USAGES)
        return NULL;
    struct usage_group *group = &paging->groups[paging->group_count++];
    *group = (struct usage_group){.usage = usage, .mode = is_large ? PAGING_ALL : PAGING_NONE};
    return group;
}

static void review_locked(const struct paging *paging, struct usage_group *group, uint64_t more_padding)
{
    if (group->mode == PAGING_ALL && more_padding > 0 && paging->padding + more_padding > MOST_PADDING)
        group->mode = PAGING_NONE;
    if (group->mode == PAGING_NONE && group->lone_binds >= CONVINCING_BINDS)
        group->mode = PAGING_LARGE;
}

static void set_padding_locked(struct paging *paging, struct paging_note *note, uint64_t padding)
{
    paging->padding += padding - note->padding;
    note->padding = padding;
}

struct paging_note paging_decide(struct paging *paging, uint64_t usage, uint64_t size)
{
    bool is_large = size >= paging->least_size;
    uint64_t padding = is_large ? 0 : align_up(size, paging->page) - size;
    struct paging_note note = {.size = size};
    lock_acquire(&paging->lock);
    struct usage_group *group = find_group_locked(paging, usage, is_large);
    if (group) {
        review_locked(paging, group, padding);
        note.is_paged = group->mode == PAGING_ALL || (group->mode == PAGING_LARGE && is_large);
        note.group = note.is_paged || is_large ? group : NULL;
        set_padding_locked(paging, &note, note.is_paged ? padding : 0);
    }
    lock_release(&paging->lock);
    return note;
}

void paging_note_bind(struct paging *paging, struct paging_note *note, uint64_t offset,
                      uint64_t allocation_size)
{
    bool is_large = note->size >= paging->least_size;
    uint64_t pages = align_up(note->size, paging->page);
    bool is_alone = offset == 0 && allocation_size / 2 < pages;
    bool is_free_of_charge = !note->is_paged || (is_alone && (is_large || !paging->rounds_all_sizes));
    uint64_t padding = is_free_of_charge ? 0 : pages - note->size;
    lock_acquire(&paging->lock);
    if (is_large)
        note->group->lone_binds =
            is_alone ? (uint32_t)min_u64(note->group->lone_binds + 1, CONVINCING_BINDS) : 0;
    set_padding_locked(paging, note, 0);
    review_locked(paging, note->group, padding);
    set_padding_locked(paging, note, padding);
    lock_release(&paging->lock);
}

void paging_forget(struct paging *paging, const struct paging_note *note)
{
    lock_acquire(&paging->lock);
    paging->padding -= note->padding;
    lock_release(&paging->lock);
}
