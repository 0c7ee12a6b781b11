#include "layer/core/map/gates.h"

#define CLOSED (1U << 31)

// A thread that waits to close a gate holds nobody up, so a thread may enter several in any order.

gate_set gate_of(VkDeviceMemory memory)
{
    return memory ? 1U << ((uint64_t)memory * UINT64_C(0x9e3779b97f4a7c15) >> (64 - GATE_BITS)) : 0;
}

gate_set gates_of_array(const void *infos, uint32_t count, size_t stride, size_t member_offset)
{
    gate_set set = 0;
    for (size_t i = 0; i < count; i++)
        set |= gate_of(*(const VkDeviceMemory *)((const char *)infos + i * stride + member_offset));
    return set;
}

static atomic_uint *first_of(struct gates *gates, gate_set set)
{
    return &gates->all[__builtin_ctz(set)].state;
}

void gates_enter(struct gates *gates, gate_set set)
{
    for (; set; set &= set - 1) {
        unsigned state = atomic_fetch_add(first_of(gates, set), 1);
        for (uint32_t rounds = 0; state & CLOSED; state = atomic_load(first_of(gates, set)))
            lock_back_off(&rounds);
    }
}

void gates_leave(struct gates *gates, gate_set set)
{
    for (; set; set &= set - 1)
        atomic_fetch_sub(first_of(gates, set), 1);
}

static atomic_uint *close_gate(struct gates *gates, VkDeviceMemory memory)
{
    atomic_uint *gate = first_of(gates, gate_of(memory));
    uint32_t rounds = 0;
    for (unsigned empty = 0; !atomic_compare_exchange_strong(gate, &empty, CLOSED); empty = 0)
        lock_back_off(&rounds);
    return gate;
}

VkResult gated_map(struct gates *gates, VkDeviceMemory memory, void **base)
{
    atomic_uint *gate = close_gate(gates, memory);
    VkResult result = gates->device->next.MapMemory(gates->device->handle, memory, 0, VK_WHOLE_SIZE, 0, base);
    atomic_fetch_sub(gate, CLOSED);
    return result;
}

void gated_unmap(struct gates *gates, VkDeviceMemory memory)
{
    atomic_uint *gate = close_gate(gates, memory);
    gates->device->next.UnmapMemory(gates->device->handle, memory);
    atomic_fetch_sub(gate, CLOSED);
}

VkResult gated_bind_buffer(struct gates *gates, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset)
{
    gate_set gate = gate_of(memory);
    gates_enter(gates, gate);
    VkResult result = gates->device->next.BindBufferMemory(gates->device->handle, buffer, memory, offset);
    gates_leave(gates, gate);
    return result;
}

static gate_set gates_of_sparse(const VkBindSparseInfo *info)
{
    gate_set set = 0;
    for (uint32_t i = 0; i < info->bufferBindCount; i++)
        set |= GATES_OF(info->pBufferBinds[i].pBinds, info->pBufferBinds[i].bindCount);
    for (uint32_t i = 0; i < info->imageOpaqueBindCount; i++)
        set |= GATES_OF(info->pImageOpaqueBinds[i].pBinds, info->pImageOpaqueBinds[i].bindCount);
    for (uint32_t i = 0; i < info->imageBindCount; i++)
        set |= GATES_OF(info->pImageBinds[i].pBinds, info->pImageBinds[i].bindCount);
    return set;
}

VkResult gated_bind_sparse(struct gates *gates, VkQueue queue, uint32_t count, const VkBindSparseInfo *infos,
                           VkFence fence)
{
    gate_set set = 0;
    for (uint32_t i = 0; i < count; i++)
        set |= gates_of_sparse(&infos[i]);
    gates_enter(gates, set);
    VkResult result = gates->device->next.QueueBindSparse(queue, count, infos, fence);
    gates_leave(gates, set);
    return result;
}
