// Why allocations were not pooled or not moved, in plain words. A newer layer may give reasons not known here.

const UNTOUCHED_REASONS = new Map([
    ["dedicated", "The driver requires or prefers memory of its own for the resource."],
    ["external", "It is imported or exportable."],
    ["capture_replay", "It has a capture-replay address."],
    ["lazily_allocated", "Its type is lazily allocated."],
    ["protected", "Its type is protected."],
    ["tile_memory", "Its heap is tile memory."],
    ["device_mask", "It has a mask for several devices."],
    ["unknown_structure", "Its request has a structure that the layer does not know."],
    ["unknown_flag", "Its request has a flag that the layer does not know."],
    ["placed_map", "It could be mapped at an address of the program's choice."],
    ["pooling_off", "The device uses an extension, API version or engine that rules pooling out."],
    ["zero_initialized", "It asks the driver for zeroed memory."],
    ["large", "It is too large to share a block."],
    ["no_block", "There was room for it, but not for a new block."],
    ["tight_heap", "Its heap is small or nearly full, where holes in blocks could make a later allocation fail."],
]);

const PINNED_REASONS = new Map([
    ["dedicated", "It is dedicated to one resource."],
    ["external", "It is imported or exportable."],
    ["off_page", "A buffer in it does not lie on whole sparse pages."],
    ["own_block", "It has driver memory of its own, so a move would gain nothing."],
    ["linear_pool", "It is in a linear pool."],
    ["extension", "It is in one of the program's own pools, can become lost, or is persistently mapped."],
    ["image", "An image was bound to it."],
    ["other_object", "An object other than a buffer or an image was bound to it."],
    ["mapped", "The program has it mapped."],
    ["small_buffer", "Its buffer is too small to be made sparse."],
    ["plain_buffer", "Its buffer could not be made sparse, on this GPU or with its usage."],
    ["aliased", "Several buffers share its bytes."],
    ["not_coherent", "The host has written to it, and its type is not coherent."],
    ["unreachable", "The layer has no way to copy it."],
]);

/** @param {string} reason @param {Map<string, string>} meanings */
function drawReason(reason, meanings) {
    return element("div", {}, [reason, element("div", {class: "faint"}, [meanings.get(reason) || ""])]);
}
