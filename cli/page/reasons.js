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
    ["pooling_off", "The device uses an extension or API version that the layer cannot translate."],
    ["zero_initialized", "It asks the driver for zeroed memory."],
    ["large", "It is too large to share a block."],
    ["no_block", "There was room for it, but not for a new block."],
]);

/** @param {string} reason @param {Map<string, string>} meanings */
function drawReason(reason, meanings) {
    return element("div", {}, [reason, element("div", {class: "faint"}, [meanings.get(reason) || ""])]);
}
