#include "cli/child.h"

#include <stdlib.h>

const struct child_end *child_find_end(const struct child *child, uint32_t id)
{
    for (size_t i = 0; i < child->adopted_count; i++)
        if (child->adopted_ends[i].id == id)
            return &child->adopted_ends[i];
    return id == child->end.id ? &child->end : NULL;
}

void child_release(struct child *child)
{
    free(child->adopted_ends);
    free(child->left_running.items);
    free(child->earlier.items);
}
