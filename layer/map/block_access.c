#include "layer/map/block_access.h"

#include "layer/device.h"

#define GATE_BITS 5
#define CLOSED (1U << 31)

// How many threads are inside, or CLOSED. One that waits to close a gate holds nobody up, so a thread may
// enter several in any order.
static struct {
    _Alignas(CACHE_LINE) atomic_uint state;
} all_gates[1U << GATE_BITS];

block_gates block_gate_of(VkDeviceMemory memory)
{
    return memory ? 1U << ((uint64_t)memory * UINT64_C(0x9e3779b97f4a7c15) >> (64 - GATE_BITS)) : 0;
}

block_gates block_gates_of_array(const void *infos, uint32_t count, size_t stride, size_t member_offset)
{
    block_gates gates = 0;
    for (size_t i = 0; i < count; i++)
        gates |= block_gate_of(*(const VkDeviceMemory *)((const char *)infos + i * stride + member_offset));
    return gates;
}

static atomic_uint *first_of(block_gates gates)
{
    return &all_gates[__builtin_ctz(gates)].state;
}

void block_gates_enter(block_gates gates)
{
    for (; gates; gates &= gates - 1) {
        unsigned state = atomic_fetch_add(first_of(gates), 1);
        for (uint32_t rounds = 0; state & CLOSED; state = atomic_load(first_of(gates)))
            lock_back_off(&rounds);
    }
}

void block_gates_leave(block_gates gates)
{
    for (; gates; gates &= gates - 1)
        atomic_fetch_sub(first_of(gates), 1);
}

static atomic_uint *close_gate(VkDeviceMemory memory)
{
    atomic_uint *gate = first_of(block_gate_of(memory));
    uint32_t rounds = 0;
    for (unsigned empty = 0; !atomic_compare_exchange_strong(gate, &empty, CLOSED); empty = 0)
        lock_back_off(&rounds);
    return gate;
}

VkResult block_map(const struct device *device, VkDeviceMemory memory, void **base)
{
    atomic_uint *gate = close_gate(memory);
    VkResult result = device->next.MapMemory(device->handle, memory, 0, VK_WHOLE_SIZE, 0, base);
    atomic_fetch_sub(gate, CLOSED);
    return result;
}

void block_unmap(const struct device *device, VkDeviceMemory memory)
{
    atomic_uint *gate = close_gate(memory);
    device->next.UnmapMemory(device->handle, memory);
    atomic_fetch_sub(gate, CLOSED);
}

VkResult block_bind_buffer(const struct device *device, VkBuffer buffer, VkDeviceMemory memory,
                           VkDeviceSize offset)
{
    block_gates gate = block_gate_of(memory);
    block_gates_enter(gate);
    VkResult result = device->next.BindBufferMemory(device->handle, buffer, memory, offset);
    block_gates_leave(gate);
    return result;
}

static block_gates gates_of_sparse(const VkBindSparseInfo *info)
{
    block_gates gates = 0;
    for (uint32_t i = 0; i < info->bufferBindCount; i++)
        gates |= BLOCK_GATES_OF(info->pBufferBinds[i].pBinds, info->pBufferBinds[i].bindCount);
    for (uint32_t i = 0; i < info->imageOpaqueBindCount; i++)
        gates |= BLOCK_GATES_OF(info->pImageOpaqueBinds[i].pBinds, info->pImageOpaqueBinds[i].bindCount);
    for (uint32_t i = 0; i < info->imageBindCount; i++)
        gates |= BLOCK_GATES_OF(info->pImageBinds[i].pBinds, info->pImageBinds[i].bindCount);
    return gates;
}

VkResult block_bind_sparse(const struct device *device, VkQueue queue, uint32_t count,
                           const VkBindSparseInfo *infos, VkFence fence)
{
    block_gates gates = 0;
    for (uint32_t i = 0; i < count; i++)
        gates |= gates_of_sparse(&infos[i]);
    block_gates_enter(gates);
    VkResult result = device->next.QueueBindSparse(queue, count, infos, fence);
    block_gates_leave(gates);
    return result;
}
