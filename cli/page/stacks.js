// Call stacks, and the call site that stands for each.

/**
 * @typedef {{function: string, place: string}} Frame
 * @typedef {{frames: Frame[], site: string}} Stack innermost first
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
 * Programs make their resources in a helper, so the site names its caller too.
 * @param {Frame[]} frames
 */
function describeSite(frames) {
    const first = Math.max(0, frames.findIndex(frame => !WRAPPER_FUNCTION.test(frame.function)));
    return frames.slice(first, first + 2).map(describeFrame).join(" \u2190 ");
}

/** @param {LayerResources} resources @returns {Stack[]} */
function readStacks({Stacks, Frames, Modules}) {
    const known = Frames.map(({Module, Offset, Function = "", File, Line}) => {
        const address = `${Module === undefined ? "" : `${baseName(Modules[Module].Path)}+`}0x${Offset.toString(16)}`;
        return {function: Function, place: File ? `${baseName(File)}${Line ? `:${Line}` : ""}` : address};
    });
    return Stacks.map(indexes => {
        const frames = indexes.map(index => known[index]);
        return frames.length ? {frames, site: describeSite(frames)} : NO_STACK;
    });
}

/** @param {Stack} stack */
function drawStack({site, frames}) {
    return expandable(site, frames.map(describeFrame));
}
