#include "allocator/eviction/queue.h"

static void put(struct eviction_queue *queue, uint32_t position, struct eviction_entry *entry)
{
    queue->heap[position] = entry;
    entry->position = position;
}

// Moves the hole at `position` up or down to where `entry` belongs.
static void settle(struct eviction_queue *queue, uint32_t position, struct eviction_entry *entry)
{
    for (; position > 0 && queue->heap[(position - 1) / 2]->rank > entry->rank; position = (position - 1) / 2)
        put(queue, position, queue->heap[(position - 1) / 2]);
    for (uint32_t child; (child = 2 * position + 1) < queue->length; position = child) {
        child += child + 1 < queue->length && queue->heap[child + 1]->rank < queue->heap[child]->rank;
        if (queue->heap[child]->rank >= entry->rank)
            break;
        put(queue, position, queue->heap[child]);
    }
    put(queue, position, entry);
}

static void push(struct eviction_queue *queue, struct eviction_entry *entry)
{
    entry->rank = RELAXED_LOAD(entry->last_use);
    settle(queue, queue->length++, entry);
}

bool eviction_queue_add(struct eviction_queue *queue, const struct host_memory *host,
                        struct eviction_entry *entry)
{
    struct eviction_entry **heap =
        host_grow_array(host, queue->heap, sizeof *heap, queue->length, queue->length + 1, &queue->capacity);
    if (!heap)
        return false;
    queue->heap = heap;
    push(queue, entry);
    return true;
}

void eviction_queue_remove(struct eviction_queue *queue, struct eviction_entry *entry)
{
    if (entry->position == NOT_QUEUED)
        return;
    struct eviction_entry *last = queue->heap[--queue->length];
    if (last != entry)
        settle(queue, entry->position, last);
    entry->position = NOT_QUEUED;
}

struct eviction_entry *eviction_queue_next_unused(struct eviction_queue *queue, uint64_t frame)
{
    while (queue->length > 0 && queue->heap[0]->rank < frame) {
        struct eviction_entry *front = queue->heap[0];
        uint64_t last_use = RELAXED_LOAD(front->last_use);
        if (last_use == front->rank) {
            eviction_queue_remove(queue, front);
            front->chosen = false;
            front->next_aside = queue->aside;
            queue->aside = front;
            return front;
        }
        front->rank = last_use;
        settle(queue, 0, front);
    }
    return NULL;
}

void eviction_queue_end_search(struct eviction_queue *queue)
{
    for (; queue->aside; queue->aside = queue->aside->next_aside)
        if (RELAXED_LOAD(queue->aside->last_use) != LAST_USE_LOST)
            push(queue, queue->aside);
}
