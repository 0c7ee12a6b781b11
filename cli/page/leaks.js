// What was never freed, in groups.

const LEAKS_SHOWN = 20;
const LEAK_STACKS_SHOWN = 3;

/** @param {LayerExtras} layer */
function deviceWasDestroyed(layer) {
    return layer.Device.State === "destroyed";
}

/**
 * Without resources, a dump lists only the largest.
 * @param {Model} model
 */
function leakedEntries({layer, resources}) {
    if (!layer || !layer.Leaks)
        return [];
    if (resources)
        return liveGroups(resources, ({Count, Bytes, FreedBytes = 0}) => [Count, Bytes + FreedBytes]);
    return entriesOfAllocations(layer.Leaks.Largest.map(({Name = "", Type, Size}) =>
        ({name: Name, kind: kindOfType(Type, true), size: Size, place: ""})));
}

/** @param {Total} total */
function drawLeakName({label, stacks}) {
    const known = largestFirst(stacks).filter(([stack]) => stack.site);
    const others = known.length - LEAK_STACKS_SHOWN;
    return element("div", {}, [
        element("div", {}, [label]),
        ...known.slice(0, LEAK_STACKS_SHOWN).map(([stack]) => element("div", {class: "faint"}, [drawStack(stack)])),
        ...others > 0 ? [note(`And ${formatCounted(others, "other stack")}.`)] : [],
    ]);
}

/** @param {Model} model */
function drawLeaks(model) {
    const {layer, resources} = model;
    const entries = leakedEntries(model);
    if (!layer || !layer.Leaks || !entries.length)
        return [];
    const totals = sumEntries(entries, nameOfGroup);
    const others = resources ? 0 : layer.Leaks.Allocations - entries.length;
    const freed = resources ? sum(resources.groups.map(({source}) => source.FreedBytes || 0)) : 0;
    return [
        longTable(["Name", "Kind", "Count", "Size", ""], totals, LEAKS_SHOWN, total => [
            drawLeakName(total), sortKinds(total.kinds.keys()).map(describeKind).join(", "), formatCount(total.count), formatBytes(total.bytes),
            drawKindBar(total, totals[0].bytes),
        ]),
        ...freed ? [note(`${formatBytes(freed)} of this was in memory that the program freed without destroying the resources in it.`)] : [],
        ...others ? [note(`And ${formatCount(others)} more, none larger. With track_resources, all of them are grouped.`)] : [],
    ];
}
