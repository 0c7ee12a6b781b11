// The histogram of the allocations' sizes.

/** @param {Model} model */
function drawHistogram({allocations}) {
    /** @type {Map<number, {count: number, bytes: number}>} */
    const classes = new Map();
    for (const {size} of allocations) {
        const bound = powerOfTwoAtLeast(size);
        const entry = classes.get(bound) || {count: 0, bytes: 0};
        entry.count++;
        entry.bytes += size;
        classes.set(bound, entry);
    }
    if (!classes.size)
        return [];
    const mostCount = Math.max(...[...classes.values()].map(entry => entry.count));
    const mostBytes = Math.max(1, ...[...classes.values()].map(entry => entry.bytes));
    const bar = (/** @type {number} */ share, /** @type {string} */ text) =>
        element("span", {}, [element("i", {style: `width: ${Math.max(0.5, 65 * share)}%`}), text]);
    return [
        element("div", {class: "bar faint"}, ["Size", "Allocations", "Bytes"].map(text => element("span", {}, [text]))),
        ...[...classes].sort((a, b) => a[0] - b[0]).map(([bound, {count, bytes}]) => element("div", {class: "bar"}, [
            element("span", {}, [`up to ${formatBytes(bound)}`]),
            bar(count / mostCount, formatCount(count)),
            bar(bytes / mostBytes, formatBytes(bytes)),
        ])),
    ];
}
