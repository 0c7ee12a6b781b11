// Turns a dump, ours or another allocator's, into the pools, blocks and allocations that the sections draw.

/**
 * @typedef {{offset: number, size: number, kind: string, name: string, place: string, fill: Fill | undefined}} Allocation
 * @typedef {object} Block
 * @property {string} title
 * @property {number} size
 * @property {number} used
 * @property {number} largestFree
 * @property {boolean} separate a row of allocations that each have driver memory of their own
 * @property {Allocation[]} allocations in order of offset
 * @typedef {{title: string, blocks: Block[]}} Pool
 * @typedef {object} Model
 * @property {Dump} dump
 * @property {LayerExtras | undefined} layer
 * @property {Resources | undefined} resources
 * @property {Pool[]} pools
 * @property {Allocation[]} allocations
 * @property {Fill[]} chunks the allocations that the program divides by itself, largest first
 * @typedef {(range: DumpRange, offset: number, place: string) => Allocation} RangeReader
 */

/** @param {string} id @param {DumpBlock} block @param {string} pool @param {RangeReader} readRange @returns {Block} */
function readBlock(id, block, pool, readRange) {
    const place = `In block ${id} of ${pool}`;
    const allocations = [];
    let largestFree = 0;
    for (const range of block.Suballocations || []) {
        if (range.Type === "FREE")
            largestFree = Math.max(largestFree, range.Size);
        else
            allocations.push(readRange(range, range.Offset || 0, place));
    }
    allocations.sort((a, b) => a.offset - b.offset);
    const used = block.TotalBytes - block.UnusedBytes;
    return {title: `Block ${id}`, size: block.TotalBytes, used, largestFree, separate: false, allocations};
}

/** @param {DumpRange[]} ranges @param {string} pool @param {RangeReader} readRange @returns {Block} */
function readSeparateAllocations(ranges, pool, readRange) {
    const place = `On its own in ${pool}`;
    const allocations = [];
    let size = 0;
    for (const range of ranges) {
        allocations.push(readRange(range, size, place));
        size += range.Size;
    }
    return {title: "Not in a block", size, used: size, largestFree: 0, separate: true, allocations};
}

/** @param {string} type @param {string} name empty for a default pool @param {DumpPool} pool @param {RangeReader} readRange @returns {Pool} */
function readPool(type, name, pool, readRange) {
    const label = name ? `pool ${name}` : type.toLowerCase();
    const blocks = Object.entries(pool.Blocks || {}).map(([id, block]) => readBlock(id, block, label, readRange));
    blocks.sort((a, b) => b.size - a.size);
    if (pool.DedicatedAllocations && pool.DedicatedAllocations.length)
        blocks.push(readSeparateAllocations(pool.DedicatedAllocations, label, readRange));
    return {title: `${type}, ${name ? label : "default pool"}`, blocks};
}

/** @param {Dump} dump @returns {Model} */
function readModel(dump) {
    const layer = dump.General.VmaLayer;
    const resources = layer && layer.Resources && readResources(layer.Resources);
    const fills = resources ? resources.fills : [];
    /** @type {RangeReader} */
    const readRange = (range, offset, place) => ({
        offset, size: range.Size, kind: kindOfType(range.Type, Boolean(layer)), name: String(range.Name || ""), place,
        fill: range.CustomData === undefined ? undefined : fills[Number(range.CustomData)],
    });
    const pools = [
        ...Object.entries(dump.DefaultPools || {}).map(([type, pool]) => readPool(type, "", pool, readRange)),
        ...Object.entries(dump.CustomPools || {}).flatMap(([type, list]) =>
            list.map((pool, index) => readPool(type, String(pool.Name || index), pool, readRange))),
    ].filter(pool => pool.blocks.length);
    const allocations = pools.flatMap(pool => pool.blocks).flatMap(block => block.allocations);
    const chunks = fills.filter(isChunk).sort((a, b) => b.size - a.size || b.occupied - a.occupied);
    return {dump, layer, resources, pools, allocations, chunks};
}

/**
 * For a dump without resources, whose names the layer has not grouped. A name that has none like it keeps its numbers.
 * @param {{name: string, kind: string, size: number, place: string}[]} allocations @returns {Entry[]}
 */
function entriesOfAllocations(allocations) {
    return [...groupBy(allocations, ({name}) => name.replace(/\d+/g, "#"))].flatMap(([pattern, members]) => {
        const stem = members.every(({name}) => name === members[0].name) ? members[0].name : pattern;
        return members.map(subject => {
            const {name, kind, size, place} = subject;
            return {name, stem, kind, format: "", stack: NO_STACK, count: 1, bytes: size, extent: "", place, subject};
        });
    });
}

/** @param {Dump} dump */
function isVirtualBlock(dump) {
    return dump.General.Origin === "virtual block";
}

/** @param {Dump} dump */
function isDirect3D(dump) {
    return dump.General.API === "Direct3D 12";
}
