// The page of `vma-layer diff`: what grew and what shrank between two dumps.

const DIFF_ROWS_SHOWN = 20;
const DIFF_FRAMES_SHOWN = 3;

/** @param {DiffRow} row */
function bytesGained({Before, After}) {
    return After.Bytes - Before.Bytes;
}

/** @param {string} label @param {DiffSide} side */
function describeSide(label, {File, Program, GPU, Moment}) {
    return note(`${label}: ${[File, Program, GPU, Moment].filter(Boolean).join(" \u00b7 ")}`);
}

/** @param {string} label @param {number} before @param {number} after @param {(amount: number) => string} format */
function drawChangeTile(label, before, after, format) {
    if (after === before)
        return tile(label, "No change", format(after));
    return tile(label, formatChange(after - before, format), `from ${format(before)} to ${format(after)}`, after > before);
}

/**
 * Growth goes to the right of the middle, and shrinkage to the left.
 * @param {number} share from -1 to 1
 */
function drawChangeBar(share) {
    const style = `width: ${50 * Math.abs(share)}%; margin-left: ${50 + 50 * Math.min(0, share)}%`;
    return element("div", {class: "share"}, [element("i", {class: share > 0 ? "grew" : "shrank", style})]);
}

/** @param {DiffRow} row */
function drawChangeLabel({Label, Stack = []}) {
    return expandable(Stack.slice(0, DIFF_FRAMES_SHOWN).join(" \u2190 ") || Label, Stack);
}

/** @param {DiffRow[]} rows */
function drawChanges(rows) {
    const sorted = [...rows].sort((a, b) => Math.abs(bytesGained(b)) - Math.abs(bytesGained(a)));
    const largest = largestOf(sorted.map(row => Math.abs(bytesGained(row))), 1);
    return longTable(["", "Before", "After", "Count", "Change", ""], sorted, DIFF_ROWS_SHOWN, row => [
        drawChangeLabel(row),
        formatBytes(row.Before.Bytes),
        formatBytes(row.After.Bytes),
        `${formatCount(row.Before.Count)} \u2192 ${formatCount(row.After.Count)}`,
        element("strong", {}, [formatChange(bytesGained(row), formatBytes)]),
        drawChangeBar(bytesGained(row) / largest),
    ]);
}

/** @param {Diff} diff */
function drawDiff({Before, After, Tables, Notes = []}) {
    document.title = "GPU memory, before and after";
    return [
        element("header", {id: "header"}, [
            element("h1", {}, [document.title]), describeSide("Before", Before), describeSide("After", After),
            ...Notes.map(text => element("p", {}, [text])),
        ]),
        element("div", {id: "headline"}, [
            drawChangeTile("In use", Before.Bytes, After.Bytes, formatBytes),
            drawChangeTile("Allocations", Before.Count, After.Count, formatCount),
            drawChangeTile("Held from the driver", Before.HeldBytes, After.HeldBytes, formatBytes),
        ]),
        ...Tables.map(({Title, Rows}) => section(Title.toLowerCase().replace(/\W+/g, "-"), Title, [drawChanges(Rows)])),
    ];
}
