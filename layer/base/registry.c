#include "layer/base/registry.h"

#include <stdlib.h>

static struct registry *next_page(struct registry *page)
{
    struct registry *next = page->next_page;
    if (next)
        return next;
    // It outlives every instance, and so any instance's allocation callbacks.
    struct registry *made = calloc(1, sizeof *made);
    if (!made || atomic_compare_exchange_strong(&page->next_page, &next, made))
        return made;
    free(made);
    return next;
}

bool registry_add(struct registry *registry, const void *handle, void *object)
{
    for (struct registry *page = registry; page; page = next_page(page)) {
        for (size_t i = 0; i < REGISTRY_PAGE_LENGTH; i++) {
            void *unused = NULL;
            if (atomic_compare_exchange_strong(&page->slots[i].object, &unused, object)) {
                page->slots[i].key = dispatch_key(handle);
                return true;
            }
        }
    }
    return false;
}

void registry_remove(struct registry *registry, const void *object)
{
    for (struct registry *page = registry; page; page = page->next_page) {
        for (size_t i = 0; i < REGISTRY_PAGE_LENGTH; i++) {
            if (page->slots[i].object == object) {
                page->slots[i].key = NULL;
                page->slots[i].object = NULL;
            }
        }
    }
}
