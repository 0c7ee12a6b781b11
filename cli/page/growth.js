// Advice on the groups that the layer found to grow steadily.

const GROWING_GROUPS_SHOWN = 3;

/** @param {LayerExtras} layer @param {ResourceGroup} group */
function describeFate(layer, {Count, Bytes}) {
    if (!Count && !Bytes)
        return "All of it was freed later, so it is not among the leaks.";
    if (!layer.Leaks)
        return `${formatBytes(Bytes)} was still live.`;
    return deviceWasDestroyed(layer) ? `${formatBytes(Bytes)} was never freed.` : `${formatBytes(Bytes)} was live at exit.`;
}

/** @param {Model} model @returns {Advice[]} */
function adviseOnGrowth({layer, resources}) {
    if (!layer || !resources)
        return [];
    const {Growing} = resources.source;
    return Growing.slice(0, GROWING_GROUPS_SHOWN).flatMap((index, place) => {
        const {source, entry} = resources.groups[index];
        if (!source.Growth)
            return [];
        const {FromMilliseconds, ToMilliseconds, Count, Bytes, BytesPerSecond, BytesPerFrame} = source.Growth;
        const others = place === GROWING_GROUPS_SHOWN - 1 ? Growing.length - GROWING_GROUPS_SHOWN : 0;
        const text = [
            `Between ${formatTime(FromMilliseconds)} and ${formatTime(ToMilliseconds)} ` +
            `their number rose by ${formatCount(Count)}, at ${formatBytes(BytesPerSecond)} a second` +
            `${BytesPerFrame ? `, or ${formatBytes(BytesPerFrame)} a frame` : ""}.`,
            describeFate(layer, source),
            resources.source.Frames.length ? "" : "vma-layer run --stacks shows where they are made.",
            others ? `${formatCounted(others, "other group")} also grew, by less.` : "",
        ].filter(Boolean).join(" ");
        return [{title: `Steady growth of ${formatBytes(Bytes)}: ${nameOfGroup(entry)}`, text, stack: entry.stack}];
    });
}
