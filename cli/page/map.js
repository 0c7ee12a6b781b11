// The map of each block. A canvas, not an element per allocation, keeps 100,000 of them quick.

const ROW_HEIGHT = 15;
// A crowded block wraps like text, on more rows.
const ROWS = {least: 1, most: 6, allocationsEach: 400};
// Widths are in proportion to size within a pool, down to this share.
const LEAST_WIDTH = 0.125;
const BLOCKS_AT_A_TIME = 64;
const ZOOM_FACTOR = 8;
const KEPT_IN_VIEW_PIXELS = 4;
// Narrower allocations are drawn without a gap between them.
const SEPARATED_WIDTH = 3;

/** @typedef {{block: Block, canvas: HTMLCanvasElement, rows: number, start: number, span: number}} BlockView */

/** @param {string} type */
function kindColour(type) {
    if (type === "BUFFER")
        return "buffer";
    return /^(IMAGE|TEXTURE)/.test(type) ? "image" : "unknown";
}

/**
 * The index of the first allocation that ends after an offset.
 * @param {Block} block @param {number} offset
 */
function findAllocation({allocations}, offset) {
    let low = 0;
    for (let high = allocations.length; low < high;) {
        const middle = (low + high) >>> 1;
        if (allocations[middle].offset + allocations[middle].size <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/** @param {BlockView} view */
function paintBlock({block, canvas, rows, start, span}) {
    const width = canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const context = canvas.getContext("2d");
    if (!context || !width || !span)
        return;
    const style = getComputedStyle(canvas);
    const colours = new Map(["free", "buffer", "image", "unknown"].map(name => [name, style.getPropertyValue(`--${name}`)]));
    const rowHeight = canvas.height / rows;
    let current = "";
    const fill = (/** @type {string} */ colour, /** @type {number} */ from, /** @type {number} */ to) => {
        if (colour !== current)
            context.fillStyle = colours.get(current = colour) || "";
        for (let row = Math.floor(from / width); row < rows && row * width < to; row++)
            context.fillRect(from - row * width, row * rowHeight, to - from, rowHeight - (rows > 1 ? 1 : 0));
    };

    const scale = rows * width / span;
    fill("free", 0, rows * width);
    let painted = 0;
    for (let i = findAllocation(block, start); i < block.allocations.length; i++) {
        const {offset, size, type} = block.allocations[i];
        if (offset >= start + span)
            break;
        const from = Math.max(painted, Math.floor((offset - start) * scale));
        const to = Math.min(rows * width, Math.ceil((offset + size - start) * scale));
        if (to > from)
            fill(kindColour(type), from, to - from > SEPARATED_WIDTH ? to - 1 : to);
        painted = to;
    }
}

/** @param {BlockView} view @param {MouseEvent} event */
function offsetUnderPointer({canvas, rows, start, span}, event) {
    const box = canvas.getBoundingClientRect();
    const row = Math.max(0, Math.min(rows - 1, Math.floor((event.clientY - box.top) / box.height * rows)));
    return start + span * (row + Math.max(0, event.clientX - box.left) / box.width) / rows;
}

/** @param {BlockView} view @param {MouseEvent} event */
function describeUnderPointer(view, event) {
    const {block} = view;
    const offset = offsetUnderPointer(view, event);
    const index = findAllocation(block, offset);
    const next = block.allocations[index];
    const bytesPerPixel = view.span / view.rows / view.canvas.clientWidth;
    if (next && next.offset <= offset + bytesPerPixel) {
        const place = block.separate ? "" : ` at offset ${formatCount(next.offset)}`;
        return [next.name || "(no name)", `${formatBytes(next.size)}, ${describeKind(next.type)}`,
            `${formatCounted(next.size, "byte")}${place}`];
    }
    const previous = block.allocations[index - 1];
    return ["Free", formatBytes((next ? next.offset : block.size) - (previous ? previous.offset + previous.size : 0))];
}

/** @param {Block} block @param {number} widest the size that takes the whole width */
function drawBlock(block, widest) {
    const width = Math.max(LEAST_WIDTH, Math.min(1, block.size / widest));
    const rows = Math.max(ROWS.least, Math.min(ROWS.most, Math.ceil(block.allocations.length / width / ROWS.allocationsEach)));
    const canvas = element("canvas", {style: `width: ${100 * width}%; height: ${Math.max(2, rows) * ROW_HEIGHT}px`});
    const view = {block, canvas, rows, start: 0, span: block.size};
    const reset = element("button", {hidden: ""}, ["Zoom out"]);
    const show = (/** @type {number} */ start, /** @type {number} */ span) => {
        view.span = span;
        view.start = Math.max(0, Math.min(block.size - span, start));
        reset.hidden = span === block.size;
        paintBlock(view);
    };
    reset.addEventListener("click", () => show(0, block.size));
    canvas.addEventListener("click", event => {
        // What is under the pointer stays under it, except that its nearest neighbours stay in view.
        const offset = offsetUnderPointer(view, event);
        const span = Math.max(Math.min(block.size, KIB), view.span / ZOOM_FACTOR);
        const margin = KEPT_IN_VIEW_PIXELS * view.span / rows / canvas.clientWidth;
        const before = Math.max(margin, Math.min(span - margin, (offset - view.start) * span / view.span));
        show(offset - before, span);
    });
    attachTooltip(canvas, event => describeUnderPointer(view, event));
    new ResizeObserver(() => paintBlock(view)).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => paintBlock(view));

    const usage = block.separate ? "" : `, ${formatShare(block.used, block.size)} used`;
    return element("div", {class: "block"}, [
        element("div", {}, [
            `${block.title}: ${formatBytes(block.size)}`,
            element("div", {class: "faint"}, [formatCounted(block.allocations.length, "allocation") + usage]),
            reset,
        ]),
        canvas,
    ]);
}

/** @param {Pool} pool */
function drawPool({title, blocks}) {
    const more = element("button");
    const node = element("div", {}, [element("h3", {}, [title]), more]);
    const widest = blocks.reduce((most, block) => Math.max(most, block.separate ? 0 : block.size), 1);
    let shown = 0;
    const showMore = () => {
        more.before(...blocks.slice(shown, shown += BLOCKS_AT_A_TIME).map(block => drawBlock(block, widest)));
        more.hidden = shown >= blocks.length;
        more.textContent = more.hidden ? "" : `Show more blocks (${formatCount(blocks.length - shown)} left)`;
    };
    more.addEventListener("click", showMore);
    showMore();
    return node;
}

/** @param {Model} model */
function drawMap({dump, pools}) {
    if (!pools.length)
        return [note(dump.Total.BlockCount ? "This dump was made without the detailed map." : "No memory was held.")];
    const key = legend([["buffer", "buffer"], ["image", "image"], ["unknown", describeKind("UNKNOWN")], ["free", "free"]]);
    key.append("Point for details, click to zoom.");
    return [key, ...pools.map(drawPool)];
}
