// A range of memory drawn as a strip that can be zoomed. A canvas, not an element for each piece, keeps 100,000 of them quick.

const ROW_HEIGHT = 15;
// A crowded strip wraps like text, on more rows.
const ROWS = {least: 1, most: 6, piecesEach: 400};
const ZOOM_FACTOR = 8;
const KEPT_IN_VIEW_PIXELS = 4;
// Narrower pieces are drawn without a gap between them.
const SEPARATED_WIDTH = 3;
const LABELLED_WIDTH = 44;
const NO_PIECE = -1;
const DIMMED_OPACITY = 0.2;

/**
 * @typedef {{offset: number, size: number, colour: string, label: string, subject: object, describe: () => string[]}} Piece
 * @typedef {object} Strip
 * @property {number} size
 * @property {Piece[]} pieces each is painted over those before it
 * @property {{colour: string, title: string}} gap what lies where no piece does
 * @typedef {{strip: Strip, canvas: HTMLCanvasElement, rows: number, start: number, span: number}} StripView
 */

/** @type {WeakMap<HTMLCanvasElement, StripView>} */
const stripViews = new WeakMap();
/** @type {Set<object> | undefined} */
let highlighted;

/**
 * The index of the piece that shows in each pixel.
 * @param {StripView} view @param {number} pixels
 */
function findTopPieces({strip, start, span}, pixels) {
    const top = new Int32Array(pixels).fill(NO_PIECE);
    const scale = pixels / span;
    strip.pieces.forEach(({offset, size}, index) => {
        if (offset + size > start)
            top.fill(index, Math.max(0, Math.floor((offset - start) * scale)), Math.ceil((offset + size - start) * scale));
    });
    return top;
}

/** @param {CanvasRenderingContext2D} context @param {string} label @param {number} x @param {number} y @param {number} width */
function paintLabel(context, label, x, y, width) {
    const margin = 4 * devicePixelRatio;
    const share = (width - 2 * margin) / context.measureText(label).width;
    const text = share >= 1 ? label : `${label.slice(0, Math.max(1, Math.floor(label.length * share) - 2))}\u2026`;
    context.fillText(text, x + margin, y, width - 2 * margin);
}

/** @param {StripView} view */
function paintStrip(view) {
    const {strip, canvas, rows} = view;
    const width = canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const context = canvas.getContext("2d");
    if (!context || !width || !view.span)
        return;
    const style = getComputedStyle(canvas);
    const colourOf = memoise((/** @type {string} */ name) => style.getPropertyValue(`--${name}`));
    const rowHeight = canvas.height / rows;
    const top = findTopPieces(view, rows * width);
    context.font = `${11 * devicePixelRatio}px system-ui, sans-serif`;
    context.textBaseline = "middle";
    for (let from = 0, to = 0; from < top.length; from = to) {
        const row = Math.floor(from / width);
        while (to < (row + 1) * width && top[to] === top[from])
            to++;
        const piece = strip.pieces[top[from]];
        const [x, y, length] = [from - row * width, row * rowHeight, to - from];
        context.globalAlpha = piece && highlighted && !highlighted.has(piece.subject) ? DIMMED_OPACITY : 1;
        context.fillStyle = colourOf((piece || strip.gap).colour);
        context.fillRect(x, y, length > SEPARATED_WIDTH ? length - 1 : length, rowHeight - (rows > 1 ? 1 : 0));
        if (piece && piece.label && length >= LABELLED_WIDTH * devicePixelRatio) {
            context.fillStyle = colourOf(textColourOn(piece.colour));
            paintLabel(context, piece.label, x, y + rowHeight / 2, length);
        }
    }
}

function paintAllStrips() {
    document.querySelectorAll("canvas").forEach(canvas => paintStrip(/** @type {StripView} */ (stripViews.get(canvas))));
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", paintAllStrips);

/**
 * Dims the pieces of all other subjects. Without subjects, it dims none.
 * @param {object[]} [subjects]
 */
function highlightPieces(subjects) {
    if (!subjects && !highlighted)
        return;
    highlighted = subjects && new Set(subjects);
    paintAllStrips();
}

/** @param {StripView} view @param {MouseEvent} event */
function offsetUnderPointer({canvas, rows, start, span}, event) {
    const box = canvas.getBoundingClientRect();
    const row = Math.max(0, Math.min(rows - 1, Math.floor((event.clientY - box.top) / box.height * rows)));
    return start + span * (row + Math.max(0, event.clientX - box.left) / box.width) / rows;
}

/** @param {StripView} view @param {MouseEvent} event */
function describeUnderPointer(view, event) {
    const {strip} = view;
    const offset = offsetUnderPointer(view, event);
    const pixelEnd = offset + view.span / view.rows / view.canvas.clientWidth;
    let [gapStart, gapEnd] = [0, strip.size];
    for (let i = strip.pieces.length - 1; i >= 0; i--) {
        const piece = strip.pieces[i];
        if (piece.offset + piece.size <= offset)
            gapStart = Math.max(gapStart, piece.offset + piece.size);
        else if (piece.offset > pixelEnd)
            gapEnd = Math.min(gapEnd, piece.offset);
        else
            return piece.describe();
    }
    return [strip.gap.title, formatBytes(gapEnd - gapStart)];
}

/** @param {Strip} strip @param {number} width as a share of the room @param {string} title @param {string} detail */
function drawStrip(strip, width, title, detail) {
    const rows = Math.max(ROWS.least, Math.min(ROWS.most, Math.ceil(strip.pieces.length / width / ROWS.piecesEach)));
    const canvas = element("canvas", {style: `width: ${100 * width}%; height: ${Math.max(2, rows) * ROW_HEIGHT}px`});
    const view = {strip, canvas, rows, start: 0, span: strip.size};
    const zoom = (/** @type {number} */ start, /** @type {number} */ span) => {
        view.span = span;
        view.start = Math.max(0, Math.min(strip.size - span, start));
        reset.hidden = span === strip.size;
        paintStrip(view);
    };
    const reset = button("Zoom out", () => zoom(0, strip.size), {hidden: ""});
    canvas.addEventListener("click", event => {
        // What is under the pointer stays under it, except that its nearest neighbours stay in view.
        const offset = offsetUnderPointer(view, event);
        const span = Math.max(Math.min(strip.size, KIB), view.span / ZOOM_FACTOR);
        const margin = KEPT_IN_VIEW_PIXELS * view.span / rows / canvas.clientWidth;
        const before = Math.max(margin, Math.min(span - margin, (offset - view.start) * span / view.span));
        zoom(offset - before, span);
    });
    attachTooltip(canvas, event => describeUnderPointer(view, event));
    new ResizeObserver(() => paintStrip(view)).observe(canvas);
    stripViews.set(canvas, view);
    return element("div", {class: "block"}, [
        element("div", {}, [title, element("div", {class: "faint"}, [detail]), reset]),
        canvas,
    ]);
}
