// A submission that holds up its queue until the host opens it, as a wait before its signal does.
#pragma once

#include "tests/auto_defragment/scene.h"

struct gate {
    VkSemaphore semaphore; // either this,
    VkEvent event;         // or this
    VkFence fence;
};

// Behind the wait, it writes the item's words again, changed. `item` may be NULL.
struct gate gate_close(struct scene *scene, VkQueue queue, bool with_event, struct item *item);
// With commands of the caller's behind a semaphore, on the scene's queue.
struct gate gate_close_before(const struct scene *scene, VkCommandBuffer commands, bool with_submit2);
void gate_signal(const struct scene *scene, const struct gate *gate);
// Waits for the submission first.
void gate_destroy(const struct scene *scene, const struct gate *gate);
// Both.
void gate_open(const struct scene *scene, const struct gate *gate);
