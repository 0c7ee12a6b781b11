// The kinds of resource and memory, and their colours in page.css.

// In the order in which the timeline stacks them, from the bottom. A newer layer may give kinds not known here.
const KIND_COLOURS = new Map([
    ["texture", "texture"],
    ["render target", "target"],
    ["depth", "depth"],
    ["storage image", "storage-image"],
    ["image", "target"],
    ["optimal image", "target"],
    ["linear image", "storage-image"],
    ["vertex", "vertex"],
    ["index", "index"],
    ["uniform", "uniform"],
    ["storage", "storage"],
    ["indirect", "indirect"],
    ["acceleration structure", "acceleration"],
    ["staging", "staging"],
    ["buffer", "buffer"],
    ["memory", "unknown"],
    ["spanning", "spanning"],
    ["unused", "unused"],
    ["swapchain", "swapchain"],
]);

const KIND_MEANINGS = new Map([
    ["vertex", "vertex buffer"],
    ["index", "index buffer"],
    ["uniform", "uniform buffer"],
    ["storage", "storage buffer"],
    ["indirect", "indirect buffer"],
    ["staging", "staging buffer"],
    ["depth", "depth image"],
    ["memory", "memory with nothing bound"],
    ["spanning", "spanning buffer"],
    ["unused", "unused part of an allocation"],
    ["swapchain", "estimated swapchain"],
]);

// For a dump without resources, which has only VMA's or D3D12MA's type of each allocation.
const KINDS_OF_TYPES = new Map([
    ["IMAGE_UNKNOWN", "image"],
    ["IMAGE_LINEAR", "linear image"],
    ["IMAGE_OPTIMAL", "optimal image"],
    ["TEXTURE1D", "texture"],
    ["TEXTURE2D", "texture"],
    ["TEXTURE3D", "texture"],
]);

/** @param {string | undefined} type @param {boolean} ours */
function kindOfType(type, ours) {
    if (type === undefined)
        return "allocation";
    return ours && type === "UNKNOWN" ? "unbound or mixed" : KINDS_OF_TYPES.get(type) || String(type).toLowerCase();
}

/** @param {string} kind */
function kindColour(kind) {
    return KIND_COLOURS.get(kind) || "unknown";
}

/** @param {string} colour */
function textColourOn(colour) {
    return colour === "spanning" || colour === "unused" ? "text" : "label";
}

/** @param {string} kind */
function describeKind(kind) {
    return KIND_MEANINGS.get(kind) || kind;
}

/** @param {Iterable<string>} kinds */
function sortKinds(kinds) {
    const present = new Set(kinds);
    return [...new Set([...KIND_COLOURS.keys(), ...present])].filter(kind => present.has(kind));
}
