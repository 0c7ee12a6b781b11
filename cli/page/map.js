// The maps: resources inside the program's allocations, and those allocations inside the layer's blocks.

// The widths of blocks are in proportion to size, down to this share.
const LEAST_WIDTH = 0.125;
const BLOCKS_SHOWN = 64;
const CHUNKS_SHOWN = 12;
const ALIASES_NAMED = 4;

/** @param {Fill} fill */
function describeFill(fill) {
    const {size, bindings, spanning, occupied} = fill;
    if (!bindings.length)
        return "Nothing is bound to it";
    const fullness = `${formatShare(occupied, size)} full, ${formatCounted(bindings.length, "resource")}`;
    if (occupied === size)
        return fullness;
    return spanning.length ? `At least ${fullness}` : `${fullness}, ${formatBytes(emptyBytes(fill))} empty`;
}

/** @param {Binding} binding @param {Fill} fill */
function describeBinding(binding, fill) {
    const {offset, size, entry} = binding;
    const aliases = fill.bindings.filter(other => other !== binding && other.offset < offset + size && offset < other.offset + other.size);
    const names = aliases.slice(0, ALIASES_NAMED).map(other => other.entry.name || "(no name)").join(", ");
    return [
        ...describeEntry(entry),
        ...size === entry.bytes ? [] : [`${formatBytes(size)} of it is bound here`],
        ...aliases.length ? [`Shares bytes with ${names}${aliases.length > ALIASES_NAMED ? ` and ${aliases.length - ALIASES_NAMED} more` : ""}`] : [],
        ...isChunk(fill) ? [`At offset ${formatCount(offset)} of an allocation of ${formatBytes(fill.size)}`, describeFill(fill)] : [],
    ];
}

/**
 * Spanning buffers come first, so that what is inside them is painted over them.
 * @param {Fill} fill @param {number} base where the allocation starts in the strip @param {Piece[]} pieces
 */
function addResourcePieces(fill, base, pieces) {
    for (const {offset, size, entry} of fill.spanning) {
        const describe = () => [...describeEntry(entry), "The layer cannot see which parts of this buffer are in use."];
        pieces.push({offset: base + offset, size, colour: "spanning", label: "", subject: entry, describe});
    }
    for (const binding of fill.bindings) {
        const {offset, size, entry} = binding;
        const describe = () => describeBinding(binding, fill);
        pieces.push({offset: base + offset, size, colour: kindColour(entry.kind), label: entry.name, subject: entry, describe});
    }
}

/** @param {Allocation} allocation @param {Block} block */
function describeAllocation({name, size, kind, offset, fill}, block) {
    const place = `${formatCounted(size, "byte")}${block.separate ? "" : ` at offset ${formatCount(offset)}`}`;
    return [name || "(no name)", `${formatBytes(size)}, ${fill ? "allocation" : kind}`, place, ...fill ? [describeFill(fill)] : []];
}

/**
 * What shows of an allocation where no resource covers it.
 * @param {Allocation} allocation
 */
function kindOfBackground({kind, fill}) {
    if (!fill)
        return kind;
    return emptyBytes(fill) === 0 ? "" : fill.bindings.length ? "unused" : "memory";
}

/** @param {Block} block @param {number} widest the size that takes the whole width */
function drawBlock(block, widest) {
    /** @type {Piece[]} */
    const pieces = [];
    for (const allocation of block.allocations) {
        const {offset, size, name, fill} = allocation;
        const kind = kindOfBackground(allocation);
        const describe = () => describeAllocation(allocation, block);
        if (kind)
            pieces.push({offset, size, colour: kindColour(kind), label: kind === "unused" ? "" : name, subject: fill || allocation, describe});
        if (fill)
            addResourcePieces(fill, offset, pieces);
    }
    const usage = block.separate ? "" : `, ${formatShare(block.used, block.size)} used`;
    const width = Math.max(LEAST_WIDTH, Math.min(1, block.size / widest));
    return drawStrip({size: block.size, pieces, gap: {colour: "free", title: "Free"}}, width,
        `${block.title}: ${formatBytes(block.size)}`, formatCounted(block.allocations.length, "allocation") + usage);
}

/** @param {Fill[]} fills @param {string[]} backgrounds their kinds @param {string[][]} more */
function drawMapLegend(fills, backgrounds, more) {
    const kinds = new Set(backgrounds.filter(Boolean));
    for (const {bindings, spanning} of fills) {
        for (const {entry} of bindings.concat(spanning))
            kinds.add(entry.kind);
    }
    const key = legend([...sortKinds(kinds).map(kind => [kindColour(kind), describeKind(kind)]), ...more]);
    key.append("Point for details, click to zoom.");
    return key;
}

/** @param {Model} model */
function drawMap({dump, pools, allocations, resources}) {
    if (!pools.length)
        return [note(dump.Total.BlockCount ? "This dump was made without the detailed map." : "No memory was held.")];
    const key = drawMapLegend(resources ? resources.fills : [], allocations.map(kindOfBackground), [["free", "free"]]);
    return [key, ...pools.map(({title, blocks}) => {
        const widest = largestOf(blocks.map(block => block.separate ? 0 : block.size), 1);
        const node = element("div", {}, isVirtualBlock(dump) ? [] : [element("h3", {}, [title])]);
        return element("div", {}, [node, appendInBatches(node, blocks, BLOCKS_SHOWN, block => drawBlock(block, widest))]);
    })];
}

/** @param {Fill} chunk */
function drawChunk(chunk) {
    /** @type {Piece[]} */
    const pieces = [];
    addResourcePieces(chunk, 0, pieces);
    return drawStrip({size: chunk.size, pieces, gap: {colour: "unused", title: "Empty"}}, 1,
        `${chunk.name || `Memory type ${chunk.memoryType}`}: ${formatBytes(chunk.size)}`, describeFill(chunk));
}

/** @param {Model} model */
function drawChunks({chunks}) {
    if (!chunks.length)
        return [];
    const bytes = sum(chunks.map(chunk => chunk.size));
    const occupied = sum(chunks.map(chunk => chunk.occupied));
    const empty = sum(chunks.map(emptyBytes));
    const unseen = bytes - occupied - empty;
    const summary = `The program divides ${formatCounted(chunks.length, "allocation")} (${formatBytes(bytes)}) by itself. ` +
        `Resources take ${formatBytes(occupied)} (${formatShare(occupied, bytes)}).` +
        (empty ? ` ${formatBytes(empty)} (${formatShare(empty, bytes)}) holds nothing.` : "") +
        (unseen ? ` ${formatBytes(unseen)} lies only in spanning buffers, and may be empty.` : "");
    const node = element("div");
    return [
        element("p", {}, [summary]),
        drawMapLegend(chunks, empty ? ["unused"] : [], []),
        node,
        appendInBatches(node, chunks, CHUNKS_SHOWN, drawChunk),
    ];
}
