// What commands.def implies: tables of commands, and the prototypes of the layer's own.
#pragma once

#include "allocator/base/compiler.h"
#include "layer/base/newer_vulkan.h"

#define COMMAND_POINTER(name) PFN_vk##name name;

// In the next layer's tables, an entry is the extension's alias if that was enabled, else the core command;
// NULL if there is neither.
struct instance_commands {
#define INSTANCE_HOOK COMMAND_POINTER
#define INSTANCE_CALL COMMAND_POINTER
#include "layer/base/commands.def"
};

struct device_commands {
#define DEVICE_HOOK(name, ...) COMMAND_POINTER(name)
#define WRAPPED_HOOK DEVICE_HOOK
#define DEVICE_CALL COMMAND_POINTER
#include "layer/base/commands.def"
};

#define LAYER_PROTOTYPE(name) TYPE_OF(*(PFN_vk##name)0) layer_##name;
#define INSTANCE_HOOK LAYER_PROTOTYPE
#define DEVICE_HOOK(name, ...) LAYER_PROTOTYPE(name)
#include "layer/base/commands.def"

// For defining commands that are all alike. From a list of types: (A a, B b, ...) and (a, b, ...).
#define PARAMETERS_1(A) (A a)
#define PARAMETERS_2(A, B) (A a, B b)
#define PARAMETERS_3(A, B, C) (A a, B b, C c)
#define PARAMETERS_4(A, B, C, D) (A a, B b, C c, D d)
#define PARAMETERS_5(A, B, C, D, E) (A a, B b, C c, D d, E e)
#define PARAMETERS_6(A, B, C, D, E, F) (A a, B b, C c, D d, E e, F f)
#define SEVENTH(a, b, c, d, e, f, chosen, ...) chosen
#define PARAMETERS(...)                                                                                      \
    SEVENTH(__VA_ARGS__, PARAMETERS_6, PARAMETERS_5, PARAMETERS_4, PARAMETERS_3, PARAMETERS_2,               \
            PARAMETERS_1, )                                                                                  \
    (__VA_ARGS__)
#define ARGUMENTS(...)                                                                                       \
    SEVENTH(__VA_ARGS__, (a, b, c, d, e, f), (a, b, c, d, e), (a, b, c, d), (a, b, c), (a, b), (a), )
