// Totals of what is live, by name, kind, format and call site.

const TOTALS_SHOWN = 8;

/**
 * @typedef {{label: string, count: number, bytes: number, kinds: Map<string, number>, stacks: Map<Stack, number>}} Total
 * @typedef {{title: string, labelOf: (entry: Entry) => string}} Grouping
 */

/**
 * The empty part of a named allocation is kept apart from the resources of that name.
 * @param {Entry} entry
 */
function nameOfGroup({stem, kind}) {
    if (kind === "unused" || kind === "spanning")
        return stem ? `${stem}: ${describeKind(kind)}` : `(${describeKind(kind)})`;
    return stem || `(${kind === "swapchain" ? "" : "unnamed "}${describeKind(kind)})`;
}

/** @type {Record<"name" | "kind" | "format" | "site", Grouping>} */
const GROUPINGS = {
    name: {title: "Name", labelOf: nameOfGroup},
    kind: {title: "Kind", labelOf: entry => describeKind(entry.kind)},
    format: {title: "Format", labelOf: entry => entry.format || "(no format)"},
    site: {title: "Call site", labelOf: entry => entry.stack.site || "(no stack)"},
};

/** @param {string} label @returns {Total} */
function createTotal(label) {
    return {label, count: 0, bytes: 0, kinds: new Map(), stacks: new Map()};
}

/**
 * @template Key
 * @param {Map<Key, number>} amounts @param {Key} key @param {number} amount
 */
function addAmount(amounts, key, amount) {
    amounts.set(key, (amounts.get(key) || 0) + amount);
}

/**
 * @template Key
 * @param {Map<Key, number>} amounts
 */
function largestFirst(amounts) {
    return [...amounts].sort((a, b) => b[1] - a[1]);
}

/** @param {Total} total */
function mainKind({kinds}) {
    return largestFirst(kinds)[0][0];
}

/**
 * The largest comes first.
 * @param {Entry[]} entries @param {(entry: Entry) => string} labelOf
 */
function sumEntries(entries, labelOf) {
    /** @type {Map<string, Total>} */
    const totals = new Map();
    for (const entry of entries) {
        const total = getOrAdd(totals, labelOf(entry), createTotal);
        total.count += entry.count;
        total.bytes += entry.bytes;
        addAmount(total.kinds, entry.kind, entry.bytes);
        addAmount(total.stacks, entry.stack, entry.bytes);
    }
    return [...totals.values()].sort((a, b) => b.bytes - a.bytes);
}

/** @param {Total} total @param {number} largest the bytes that take the whole width */
function drawKindBar({kinds}, largest) {
    return element("div", {class: "share"}, largestFirst(kinds).map(([kind, bytes]) => element("i", {
        title: `${describeKind(kind)}: ${formatBytes(bytes)}`,
        style: `width: ${100 * bytes / (largest || 1)}%; background: var(--${kindColour(kind)})`,
    })));
}

/** @param {Entry[]} entries @param {Grouping} grouping @param {(label: string) => void} choose */
function drawTotals(entries, {title, labelOf}, choose) {
    const totals = sumEntries(entries, labelOf);
    const all = sum(totals.map(total => total.bytes));
    return longTable([title, "Count", "Size", "Share", ""], totals, TOTALS_SHOWN, total => [
        button(total.label, () => choose(total.label), {title: "List these"}),
        formatCount(total.count), formatBytes(total.bytes), formatShare(total.bytes, all), drawKindBar(total, totals[0].bytes),
    ]);
}
