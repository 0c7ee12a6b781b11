#include "layer/features/tracker/stacks.h"

#include <stdlib.h>

#include "allocator/base/lock.h"
#include "layer/base/handle_map.h"
#include "layer/features/tracker/hash.h"

// With room for the frames of the layers and the loader.
#define CAPTURED_MAX (STACK_DEPTH_MAX + 32)
#define MODULES_MAX 256

struct stacks {
    atomic_uint references;
    struct lock lock; // guards additions; nothing is taken under it
    // From the hash of the addresses as captured, and from that of the frames as stored.
    struct handle_map by_addresses, by_frames;
    struct stack *newest;
    uint32_t module_count;
    struct platform_module *modules[MODULES_MAX + 1]; // by number
    bool is_trimmed[MODULES_MAX + 1];
};

static const struct host_memory c_library;

static uint32_t number_module_locked(struct stacks *stacks, const struct platform_module *module)
{
    for (uint32_t number = 1; number <= stacks->module_count; number++) {
        const struct platform_module *known = stacks->modules[number];
        if (known->base == module->base && strcmp(known->path, module->path) == 0 &&
            strcmp(known->build_id, module->build_id) == 0)
            return number;
    }
    struct platform_module *copy = stacks->module_count < MODULES_MAX ? malloc(sizeof *copy) : NULL;
    if (!copy)
        return 0;
    *copy = *module;
    stacks->modules[++stacks->module_count] = copy;
    return stacks->module_count;
}

static uint64_t locate(struct stacks *stacks, uintptr_t address)
{
    struct platform_module module;
    uint32_t number = 0;
    if (platform_find_module(address, &module)) {
        lock_acquire(&stacks->lock);
        number = number_module_locked(stacks, &module);
        lock_release(&stacks->lock);
    }
    return (uint64_t)number << FRAME_OFFSET_BITS | frame_offset(address - (number ? module.base : 0));
}

static uint32_t module_number(uint64_t frame)
{
    return (uint32_t)(frame >> FRAME_OFFSET_BITS);
}

static void locate_all(struct stacks *stacks, void *const *addresses, size_t count, uint64_t *frames)
{
    // A return address may belong to the next line, or the next function.
    for (size_t i = 0; i < count; i++)
        frames[i] = locate(stacks, (uintptr_t)addresses[i] - 1);
}

static void trim_module(struct stacks *stacks, uint32_t number)
{
    stacks->is_trimmed[number] = number && !stacks->modules[number]->is_program;
}

struct stacks *stacks_create(void (*in_loader)(void))
{
    struct stacks *stacks = calloc(1, sizeof *stacks);
    if (!stacks)
        return NULL;
    stacks->references = 1;
    platform_prepare_stacks();
    uint32_t own = module_number(locate(stacks, (uintptr_t)stacks_capture));
    uint32_t loader = module_number(locate(stacks, (uintptr_t)in_loader));
    // The static library stands in for the loader, and shares its module with the program's own code.
    if (own == loader)
        return stacks;
    trim_module(stacks, own);
    trim_module(stacks, loader);

    // Anything between here and the loader's outermost frame is a layer, whatever it is called.
    void *addresses[CAPTURED_MAX];
    uint64_t frames[CAPTURED_MAX];
    size_t count = platform_capture_stack(addresses, CAPTURED_MAX);
    locate_all(stacks, addresses, count, frames);
    while (count > 0 && (!stacks->is_trimmed[loader] || module_number(frames[count - 1]) != loader))
        count--;
    for (size_t i = 0; i < count; i++)
        trim_module(stacks, module_number(frames[i]));
    return stacks;
}

struct stacks *stacks_share(struct stacks *stacks)
{
    if (stacks)
        atomic_fetch_add(&stacks->references, 1);
    return stacks;
}

void stacks_release(struct stacks *stacks)
{
    if (!stacks || atomic_fetch_sub(&stacks->references, 1) > 1)
        return;
    for (struct stack *stack = stacks->newest, *older; stack; stack = older) {
        older = stack->older;
        free(stack);
    }
    for (uint32_t number = 1; number <= stacks->module_count; number++)
        free(stacks->modules[number]);
    handle_map_finish(&stacks->by_addresses, &c_library);
    handle_map_finish(&stacks->by_frames, &c_library);
    free(stacks);
}

static struct stack *store_locked(struct stacks *stacks, const uint64_t *frames, size_t depth)
{
    uint64_t key = hash_bytes(frames, depth * sizeof *frames);
    const uint64_t *known = handle_map_find(&stacks->by_frames, key);
    if (known)
        return (struct stack *)(uintptr_t)*known;
    struct stack *stack = malloc(sizeof *stack + depth * sizeof *frames);
    if (!stack || !handle_map_put(&stacks->by_frames, &c_library, key, (uintptr_t)stack)) {
        free(stack);
        return NULL;
    }
    stack->older = stacks->newest;
    stack->depth = (uint32_t)depth;
    memcpy(stack->frames, frames, depth * sizeof *frames);
    return stacks->newest = stack;
}

static uintptr_t hidden_start, hidden_size;

void stacks_hide_code(uintptr_t start, uintptr_t end)
{
    if (!hidden_size) {
        hidden_start = start;
        hidden_size = end - start;
    }
}

static const struct stack *add(struct stacks *stacks, uint64_t key, void *const *addresses, size_t count)
{
    uint64_t frames[CAPTURED_MAX];
    locate_all(stacks, addresses, count, frames);
    size_t first = 0;
    while (first < count && (stacks->is_trimmed[module_number(frames[first])] ||
                             (uintptr_t)addresses[first] - hidden_start < hidden_size))
        first++;
    size_t depth = count - first < STACK_DEPTH_MAX ? count - first : STACK_DEPTH_MAX;

    lock_acquire(&stacks->lock);
    const struct stack *stack = depth > 0 ? store_locked(stacks, frames + first, depth) : NULL;
    if (stack || depth == 0)
        handle_map_put(&stacks->by_addresses, &c_library, key, (uintptr_t)stack);
    lock_release(&stacks->lock);
    return stack;
}

const struct stack *stacks_capture(struct stacks *stacks)
{
    void *addresses[CAPTURED_MAX];
    size_t count = platform_capture_stack(addresses, CAPTURED_MAX);
    uint64_t key = hash_bytes(addresses, count * sizeof *addresses);
    lock_acquire(&stacks->lock);
    const uint64_t *known = handle_map_find(&stacks->by_addresses, key);
    const struct stack *stack = known ? (const struct stack *)(uintptr_t)*known : NULL;
    bool is_new = !known && stacks->by_addresses.count < STACKS_MAX;
    lock_release(&stacks->lock);
    return is_new ? add(stacks, key, addresses, count) : stack;
}

const struct platform_module *stacks_module_of(const struct stacks *stacks, uint64_t frame)
{
    return stacks->modules[module_number(frame)];
}
