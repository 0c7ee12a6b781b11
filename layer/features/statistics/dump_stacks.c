#include "layer/features/statistics/dump_stacks.h"

static const struct host_memory c_library;

uint32_t numbering_add(struct numbering *numbering, struct json_writer *writer, uint64_t key, uint64_t item)
{
    const uint64_t *known = handle_map_find(&numbering->numbers, key);
    if (known)
        return (uint32_t)*known;
    uint64_t *items = host_grow_array(&c_library, numbering->items, sizeof item, numbering->count,
                                      numbering->count + 1, &numbering->capacity);
    numbering->items = items ? items : numbering->items;
    if (!items || !handle_map_put(&numbering->numbers, &c_library, key, numbering->count)) {
        writer->failed = true;
        return 0;
    }
    items[numbering->count] = item;
    return numbering->count++;
}

void numbering_finish(struct numbering *numbering)
{
    handle_map_finish(&numbering->numbers, &c_library);
    host_release(&c_library, numbering->items);
}

uint32_t dump_number_stack(struct numbering *used, struct json_writer *writer, const struct stack *stack)
{
    return stack ? 1 + numbering_add(used, writer, (uintptr_t)stack, (uintptr_t)stack) : 0;
}

void dump_write_stacks(struct json_writer *writer, const struct numbering *used, const struct stacks *stacks)
{
    struct numbering frames = {0}, modules = {0};
    writer_open(writer, "Stacks", '[');
    for (uint32_t i = 0; i <= used->count; i++) {
        const struct stack *stack = i > 0 ? (const struct stack *)(uintptr_t)used->items[i - 1] : NULL;
        writer_open_line(writer, NULL, '[');
        for (uint32_t j = 0; stack && j < stack->depth; j++)
            writer_number(writer, NULL, numbering_add(&frames, writer, ~stack->frames[j], stack->frames[j]));
        writer_close(writer, ']');
    }
    writer_close(writer, ']');

    writer_open(writer, "Frames", '[');
    for (uint32_t i = 0; i < frames.count; i++) {
        uintptr_t module = (uintptr_t)stacks_module_of(stacks, frames.items[i]);
        writer_open_line(writer, NULL, '{');
        if (module)
            writer_number(writer, "Module", numbering_add(&modules, writer, module, module));
        writer_number(writer, "Offset", frame_offset(frames.items[i]));
        writer_close(writer, '}');
    }
    writer_close(writer, ']');

    writer_open(writer, "Modules", '[');
    for (uint32_t i = 0; i < modules.count; i++) {
        const struct platform_module *module = (const struct platform_module *)(uintptr_t)modules.items[i];
        writer_open_line(writer, NULL, '{');
        writer_string(writer, "Path", module->path);
        if (*module->build_id)
            writer_string(writer, "BuildId", module->build_id);
        writer_close(writer, '}');
    }
    writer_close(writer, ']');
    numbering_finish(&frames);
    numbering_finish(&modules);
}
