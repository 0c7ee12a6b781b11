// Call stacks, and the call site that stands for each.

/**
 * @typedef {{function: string, place: string, inlined: boolean}} Frame
 * @typedef {{frames: Frame[], site: string}} Stack innermost first, and no further than main
 */

/** @type {Stack} */
const NO_STACK = {frames: [], site: ""};

// Every resource of a program that uses VMA or vulkan.hpp is made in these, so they tell none from another.
const WRAPPER_FUNCTION = /^(vma[A-Z]|Vma[A-Z]|vk::)/;

/** @param {string} path */
function baseName(path) {
    return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/** @param {Frame} frame */
function describeFrame(frame) {
    return frame.function ? `${frame.function} (${frame.place})` : frame.place;
}

/**
 * Programs make their resources in a helper, so the site names its caller too, and one more if a call was inlined.
 * @param {Frame[]} frames
 */
function describeSite(frames) {
    const first = Math.max(0, frames.findIndex(frame => !WRAPPER_FUNCTION.test(frame.function)));
    const count = frames.slice(first, first + 2).some(frame => frame.inlined) ? 3 : 2;
    return frames.slice(first, first + count).map(describeFrame).join(" \u2190 ");
}

/** @param {LayerResources} resources @returns {Stack[]} */
function readStacks({Stacks, Frames, Modules}) {
    const known = Frames.map(({Module, Offset, Function = "", File, Line, Inlined}) => {
        const address = `${Module === undefined ? "" : `${baseName(Modules[Module].Path)}+`}0x${Offset.toString(16)}`;
        return {function: Function, place: File ? `${baseName(File)}${Line ? `:${Line}` : ""}` : address, inlined: Boolean(Inlined)};
    });
    return Stacks.map(indexes => {
        const whole = indexes.map(index => known[index]);
        const frames = whole.slice(0, whole.findIndex(frame => frame.function === "main") + 1 || whole.length);
        return frames.length ? {frames, site: describeSite(frames)} : NO_STACK;
    });
}

/** @param {Stack} stack */
function drawStack({site, frames}) {
    return expandable(site, frames.map(describeFrame));
}
