// The list of what is live, which can be searched and sorted. Only the rows in view exist as elements.

const LIST_ROW_HEIGHT = 24;
const LIST_ROWS_IN_VIEW = 10;
// Browsers cap the height of an element. A longer list scrolls by more than a row for each row's height.
const LIST_HEIGHT_MAX = 8e6;

/**
 * A column with `amountOf` sorts by that number, and any other by its text.
 * @typedef {{title: string, width: string, textOf: (entry: Entry) => string, amountOf?: (entry: Entry) => number}} Column
 */

/** @type {Column[]} */
const LIST_COLUMNS = [
    {title: "Name", width: "3fr", textOf: entry => entry.name},
    {title: "Kind", width: "200px", textOf: entry => describeKind(entry.kind)},
    {title: "Format", width: "2fr", textOf: entry => entry.format},
    {title: "Extent", width: "2fr", textOf: entry => entry.extent},
    {title: "Call site", width: "3fr", textOf: entry => entry.stack.site},
    {title: "Made", width: "80px", textOf: ({made}) => made ? formatTime(made.milliseconds) : "", amountOf: ({made}) => made ? made.milliseconds : 0},
    {title: "Count", width: "70px", textOf: entry => entry.count === 1 ? "1" : formatCount(entry.count), amountOf: entry => entry.count},
    {title: "Size", width: "80px", textOf: entry => formatBytes(entry.bytes), amountOf: entry => entry.bytes},
];

/**
 * Puts rock_9 before rock_10, in a small part of the time that Intl.Collator takes.
 * @param {string} text
 */
function sortKey(text) {
    return text.toLowerCase().replace(/\d+/g, digits => digits.padStart(20, "0"));
}

/** @param {Entry[]} entries @param {Column} column @param {boolean} descending */
function sortEntries(entries, {textOf, amountOf}, descending) {
    const keyOfText = memoise(sortKey);
    const keyed = entries.map(entry => ({entry, key: amountOf ? amountOf(entry) : keyOfText(textOf(entry))}));
    const sign = descending ? -1 : 1;
    return keyed.sort((a, b) => a.key < b.key ? -sign : a.key > b.key ? sign : 0).map(({entry}) => entry);
}

/**
 * Every word must be in the name, kind, format, extent or stack.
 * @param {Entry[]} entries @param {string} query
 */
function searchEntries(entries, query) {
    for (const word of query.toLowerCase().split(/\s+/).filter(Boolean)) {
        const has = (/** @type {string} */ text) => text.toLowerCase().includes(word);
        const stackHas = memoise((/** @type {Stack} */ stack) => stack.frames.some(frame => has(describeFrame(frame))));
        entries = entries.filter(({name, kind, format, extent, stack}) =>
            has(name) || has(describeKind(kind)) || has(format) || has(extent) || stackHas(stack));
    }
    return entries;
}

/** @param {Entry} entry @param {Column[]} columns */
function drawListRow(entry, columns) {
    return element("div", {class: "row"}, columns.map(({title, textOf, amountOf}) => {
        if (title === "Name" && !entry.name)
            return element("span", {class: "faint"}, ["(no name)"]);
        return element("span", amountOf ? {class: "amount"} : {}, [...title === "Kind" ? [swatch(kindColour(entry.kind))] : [], textOf(entry)]);
    }));
}

/**
 * A window onto many rows. `show` gives it its entries.
 * @param {Column[]} columns
 */
function createListRows(columns) {
    const rows = element("div", {class: "rows"});
    const extent = element("div", {}, [rows]);
    const node = element("div", {class: "scroller", tabindex: 0, style: `max-height: ${LIST_ROWS_IN_VIEW * LIST_ROW_HEIGHT}px`}, [extent]);
    /** @type {Entry[]} */
    let entries = [];
    let first = 0;
    const paint = () => {
        const travel = Math.min(LIST_HEIGHT_MAX, entries.length * LIST_ROW_HEIGHT) - LIST_ROWS_IN_VIEW * LIST_ROW_HEIGHT;
        first = travel > 0 ? Math.round(Math.min(1, node.scrollTop / travel) * (entries.length - LIST_ROWS_IN_VIEW)) : 0;
        rows.replaceChildren(...entries.slice(first, first + LIST_ROWS_IN_VIEW).map(entry => drawListRow(entry, columns)));
    };
    node.addEventListener("scroll", paint);
    attachTooltip(rows, ({target}) => {
        const index = Array.from(rows.children).findIndex(row => row.contains(/** @type {Node} */ (target)));
        return index < 0 ? [] : describeEntry(entries[first + index]);
    });
    const show = (/** @type {Entry[]} */ shown) => {
        entries = shown;
        extent.style.height = `${Math.min(LIST_HEIGHT_MAX, entries.length * LIST_ROW_HEIGHT)}px`;
        node.scrollTop = 0;
        paint();
    };
    return {node, show};
}

/**
 * `narrow` limits the list to one row of the totals.
 * @param {Entry[]} all @param {(found: Entry[] | undefined) => void} report is told what is listed, unless that is all
 */
function createList(all, report) {
    const columns = LIST_COLUMNS.filter(({title, textOf}) =>
        title === "Count" ? all.some(entry => entry.count !== 1) : title === "Name" || all.some(textOf));
    const rows = createListRows(columns);
    const search = element("input", {type: "search", placeholder: "Search names, kinds, formats and stacks", "aria-label": "Search"});
    const summary = element("span", {class: "faint"});
    const widen = button("", () => narrow(), {hidden: "", class: "chip", title: "List all"});
    let sorted = all;
    let isChosen = (/** @type {Entry} */ entry) => Boolean(entry);

    const refresh = () => {
        const found = searchEntries(sorted.filter(isChosen), search.value);
        summary.textContent = `${formatCount(sum(found.map(entry => entry.count)))} listed, ${formatBytes(sum(found.map(entry => entry.bytes)))}`;
        rows.show(found);
        report(found.length < all.length ? found : undefined);
    };
    const narrow = (/** @type {Grouping | undefined} */ grouping = undefined, label = "") => {
        isChosen = entry => !grouping || grouping.labelOf(entry) === label;
        widen.hidden = !grouping;
        widen.textContent = `${label} \u00d7`;
        refresh();
    };
    const sortBy = (/** @type {number} */ index) => {
        const order = headings[index].getAttribute("aria-sort");
        const descending = order ? order === "ascending" : Boolean(columns[index].amountOf);
        headings.forEach(heading => heading.removeAttribute("aria-sort"));
        headings[index].setAttribute("aria-sort", descending ? "descending" : "ascending");
        sorted = sortEntries(all, columns[index], descending);
        refresh();
    };
    const headings = columns.map(({title, amountOf}, index) => button(title, () => sortBy(index), amountOf ? {class: "amount"} : {}));
    search.addEventListener("input", refresh);
    sortBy(columns.length - 1);

    const style = `--columns: ${columns.map(({width}) => `minmax(0, ${width})`).join(" ")}; --row-height: ${LIST_ROW_HEIGHT}px`;
    const node = element("div", {class: "list", style}, [
        element("div", {class: "controls"}, [search, widen, summary]),
        element("div", {class: "wide"}, [element("div", {class: "row headings"}, headings), rows.node]),
    ]);
    return {node, narrow};
}
