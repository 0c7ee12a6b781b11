#include "layer/core/map/gates.h"

static struct gate_bucket *bucket_of(struct gates *gates, VkDeviceMemory memory)
{
    return &gates->buckets[(uint64_t)memory * UINT64_C(0x9e3779b97f4a7c15) >> (64 - GATE_BUCKET_BITS)];
}

static struct gate *find_locked(const struct gate_bucket *bucket, VkDeviceMemory memory)
{
    struct gate *gate = RELAXED_LOAD(bucket->first);
    while (gate && gate->memory != memory)
        gate = gate->next;
    return gate;
}

void gates_add(struct gates *gates, struct gate *gate, VkDeviceMemory memory)
{
    struct gate_bucket *bucket = bucket_of(gates, memory);
    lock_acquire(&bucket->lock);
    *gate = (struct gate){.memory = memory, .next = RELAXED_LOAD(bucket->first)};
    RELAXED_STORE(bucket->first, gate);
    lock_release(&bucket->lock);
}

void gates_remove(struct gates *gates, const struct gate *gate)
{
    if (!gate->memory)
        return;
    struct gate_bucket *bucket = bucket_of(gates, gate->memory);
    lock_acquire(&bucket->lock);
    struct gate *before = RELAXED_LOAD(bucket->first);
    if (before == gate) {
        RELAXED_STORE(bucket->first, gate->next);
    } else {
        while (before->next != gate)
            before = before->next;
        before->next = gate->next;
    }
    lock_release(&bucket->lock);
}

struct gate *gates_find(struct gates *gates, VkDeviceMemory memory)
{
    struct gate_bucket *bucket = bucket_of(gates, memory);
    lock_acquire(&bucket->lock);
    struct gate *gate = find_locked(bucket, memory);
    lock_release(&bucket->lock);
    return gate;
}

// Counts the thread in or out. False if the gate is closed.
static bool count_at(struct gates *gates, VkDeviceMemory memory, bool in)
{
    struct gate_bucket *bucket = bucket_of(gates, memory);
    if (!RELAXED_LOAD(bucket->first))
        return true;
    lock_acquire(&bucket->lock);
    struct gate *gate = find_locked(bucket, memory);
    if (gate)
        gate->inside += in ? 1 : -1U;
    bool open = !gate || !gate->closed;
    lock_release(&bucket->lock);
    return open;
}

static bool count_at_set(struct gates *gates, gate_set set, bool in)
{
    bool open = !set.single || count_at(gates, set.single, in);
    VkDeviceMemory previous = VK_NULL_HANDLE;
    for (size_t i = 0; i < set.count; i++) {
        VkDeviceMemory memory = *(const VkDeviceMemory *)(set.first + i * set.stride);
        if (memory && memory != previous)
            open &= count_at(gates, memory, in);
        previous = memory;
    }
    return open;
}

// A thread that finds one gate closed leaves them all while it waits. So it holds no map up, and two that
// enter several in different orders cannot block each other.
void gates_enter(struct gates *gates, gate_set set)
{
    for (uint32_t rounds = 0; !count_at_set(gates, set, true); lock_wait_for_holder(&rounds))
        count_at_set(gates, set, false);
}

void gates_leave(struct gates *gates, gate_set set)
{
    count_at_set(gates, set, false);
}

// Returns how many threads are inside.
static uint32_t set_closed(struct gates *gates, struct gate *gate, bool closed)
{
    struct gate_bucket *bucket = bucket_of(gates, gate->memory);
    lock_acquire(&bucket->lock);
    gate->closed = closed;
    uint32_t inside = gate->inside;
    lock_release(&bucket->lock);
    return inside;
}

static void close_and_wait(struct gates *gates, struct gate *gate)
{
    for (uint32_t rounds = 0; set_closed(gates, gate, true) > 0;)
        lock_wait_for_holder(&rounds);
}

VkResult gated_map(struct gates *gates, struct gate *gate, void **base)
{
    close_and_wait(gates, gate);
    VkResult result =
        gates->device->next.MapMemory(gates->device->handle, gate->memory, 0, VK_WHOLE_SIZE, 0, base);
    set_closed(gates, gate, false);
    return result;
}

void gated_unmap(struct gates *gates, struct gate *gate)
{
    close_and_wait(gates, gate);
    gates->device->next.UnmapMemory(gates->device->handle, gate->memory);
    set_closed(gates, gate, false);
}

VkResult gated_bind_buffer(struct gates *gates, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset)
{
    gates_enter(gates, gate_of(memory));
    VkResult result = gates->device->next.BindBufferMemory(gates->device->handle, buffer, memory, offset);
    gates_leave(gates, gate_of(memory));
    return result;
}

static bool count_at_sparse(struct gates *gates, uint32_t count, const VkBindSparseInfo *infos, bool in)
{
    bool open = true;
    for (uint32_t batch = 0; batch < count; batch++) {
        const VkBindSparseInfo *info = &infos[batch];
        for (uint32_t i = 0; i < info->bufferBindCount; i++)
            open &= count_at_set(gates,
                                 GATES_OF(info->pBufferBinds[i].pBinds, info->pBufferBinds[i].bindCount), in);
        for (uint32_t i = 0; i < info->imageOpaqueBindCount; i++)
            open &= count_at_set(
                gates, GATES_OF(info->pImageOpaqueBinds[i].pBinds, info->pImageOpaqueBinds[i].bindCount), in);
        for (uint32_t i = 0; i < info->imageBindCount; i++)
            open &= count_at_set(gates, GATES_OF(info->pImageBinds[i].pBinds, info->pImageBinds[i].bindCount),
                                 in);
    }
    return open;
}

VkResult gated_bind_sparse(struct gates *gates, VkQueue queue, uint32_t count, const VkBindSparseInfo *infos,
                           VkFence fence)
{
    for (uint32_t rounds = 0; !count_at_sparse(gates, count, infos, true); lock_wait_for_holder(&rounds))
        count_at_sparse(gates, count, infos, false);
    VkResult result = gates->device->next.QueueBindSparse(queue, count, infos, fence);
    count_at_sparse(gates, count, infos, false);
    return result;
}
