// Finds the layer's object for a dispatchable handle, without a lock.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#define REGISTRY_PAGE_LENGTH 16

// All zero is empty. Further pages stay for the life of the process, since a reader may be in one.
struct registry {
    struct {
        _Atomic(const void *) key;
        _Atomic(void *) object;
    } slots[REGISTRY_PAGE_LENGTH];
    _Atomic(struct registry *) next_page;
};

// The loader starts each dispatchable object with a pointer that an instance shares with its physical
// devices, and a device with its queues and command buffers.
static inline const void *dispatch_key(const void *handle)
{
    return *(const void *const *)handle;
}

static inline void *registry_find(const struct registry *registry, const void *handle)
{
    const void *key = dispatch_key(handle);
    for (; registry; registry = atomic_load_explicit(&registry->next_page, memory_order_acquire))
        for (size_t i = 0; i < REGISTRY_PAGE_LENGTH; i++)
            if (atomic_load_explicit(&registry->slots[i].key, memory_order_acquire) == key)
                return atomic_load_explicit(&registry->slots[i].object, memory_order_relaxed);
    return NULL;
}

// False if the host is out of memory.
bool registry_add(struct registry *registry, const void *handle, void *object);
void registry_remove(struct registry *registry, const void *object);

// Declares NAME_registry, and NAME_from(handle), which finds the `struct NAME` that was added to it.
#define DECLARE_REGISTRY(name)                                                                               \
    extern struct registry name##_registry;                                                                  \
    static inline struct name *name##_from(const void *handle)                                               \
    {                                                                                                        \
        return registry_find(&name##_registry, handle);                                                      \
    }
