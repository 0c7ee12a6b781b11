// Turns a dump, ours or VMA's, into the pools, blocks and allocations that the sections draw.

/**
 * @typedef {{offset: number, size: number, type: string, name: string, place: string}} Allocation
 * @typedef {object} Block
 * @property {string} title
 * @property {number} size
 * @property {number} used
 * @property {number} largestFree
 * @property {boolean} separate a row of allocations that each have driver memory of their own
 * @property {Allocation[]} allocations in order of offset
 * @typedef {{title: string, blocks: Block[]}} Pool
 * @typedef {{dump: Dump, layer: LayerExtras | undefined, pools: Pool[], allocations: Allocation[]}} Model
 */

/** @param {string} type */
function describeKind(type) {
    /** @type {Map<string, string>} */
    const kinds = new Map([
        ["UNKNOWN", "unbound or mixed"],
        ["IMAGE_UNKNOWN", "image"],
        ["IMAGE_LINEAR", "linear image"],
        ["IMAGE_OPTIMAL", "optimal image"],
    ]);
    return kinds.get(type) || type.toLowerCase();
}

/** @param {DumpRange} range @param {number} offset @param {string} place @returns {Allocation} */
function readAllocation(range, offset, place) {
    return {offset, size: range.Size, type: range.Type, name: range.Name || "", place};
}

/** @param {string} id @param {DumpBlock} block @param {string} pool @returns {Block} */
function readBlock(id, block, pool) {
    const place = `in block ${id} of ${pool}`;
    const allocations = [];
    let largestFree = 0;
    for (const range of block.Suballocations || []) {
        if (range.Type === "FREE")
            largestFree = Math.max(largestFree, range.Size);
        else
            allocations.push(readAllocation(range, range.Offset || 0, place));
    }
    allocations.sort((a, b) => a.offset - b.offset);
    const used = block.TotalBytes - block.UnusedBytes;
    return {title: `Block ${id}`, size: block.TotalBytes, used, largestFree, separate: false, allocations};
}

/** @param {DumpRange[]} ranges @param {string} pool @returns {Block} */
function readSeparateAllocations(ranges, pool) {
    const allocations = [];
    let size = 0;
    for (const range of ranges) {
        allocations.push(readAllocation(range, size, `on its own in ${pool}`));
        size += range.Size;
    }
    return {title: "Not in a block", size, used: size, largestFree: 0, separate: true, allocations};
}

/** @param {string} type @param {string} name empty for a default pool @param {DumpPool} pool @returns {Pool} */
function readPool(type, name, pool) {
    const label = name ? `pool ${name}` : type.toLowerCase();
    const blocks = Object.entries(pool.Blocks || {}).map(([id, block]) => readBlock(id, block, label));
    blocks.sort((a, b) => b.size - a.size);
    if (pool.DedicatedAllocations && pool.DedicatedAllocations.length)
        blocks.push(readSeparateAllocations(pool.DedicatedAllocations, label));
    return {title: `${type}, ${name ? label : "default pool"}`, blocks};
}

/** @param {Dump} dump @returns {Model} */
function readModel(dump) {
    const pools = [
        ...Object.entries(dump.DefaultPools || {}).map(([type, pool]) => readPool(type, "", pool)),
        ...Object.entries(dump.CustomPools || {}).flatMap(([type, list]) =>
            list.map((pool, index) => readPool(type, String(pool.Name || index), pool))),
    ].filter(pool => pool.blocks.length);
    const allocations = pools.flatMap(pool => pool.blocks).flatMap(block => block.allocations);
    return {dump, layer: dump.General.VmaLayer, pools, allocations};
}

/** @param {number[]} values */
function sum(values) {
    return values.reduce((total, value) => total + value, 0);
}

/** @param {number} value */
function powerOfTwoAtLeast(value) {
    let power = 1;
    while (power < value)
        power *= 2;
    return power;
}
