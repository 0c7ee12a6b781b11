// Reads the buffers and images that the layer tracked: their groups, their history, and where each was bound.

/**
 * @typedef {{milliseconds: number, frame?: number}} Time
 *
 * @typedef {object} Entry one resource or allocation, or a group of them
 * @property {string} name
 * @property {string} stem the name without its numbers
 * @property {string} kind
 * @property {string} format
 * @property {Stack} stack
 * @property {number} count
 * @property {number} bytes
 * @property {string} extent
 * @property {ResourceDescription} [description]
 * @property {object} [subject] the allocation that stands for it in the maps, unless it is a resource
 * @property {string} [place]
 * @property {Time} [made]
 * @property {Time} [destroyed]
 *
 * @typedef {{offset: number, size: number, entry: Entry}} Binding
 *
 * @typedef {object} Fill what is bound to one of the program's allocations
 * @property {string} name
 * @property {number} memoryType
 * @property {number} size
 * @property {number} occupied by the bindings, with aliased bytes counted once
 * @property {Binding[]} bindings in order of offset, and the larger first
 * @property {Binding[]} spanning buffers that cover the whole allocation, with the bindings inside them
 *
 * @typedef {{source: ResourceGroup, entry: Entry}} Group
 * @typedef {{source: LayerResources, groups: Group[], mapped: Entry[] | undefined, fills: Fill[]}} Resources
 */

// An allocation with one resource counts as a chunk if the rest is more than the rounding of a size explains.
const CHUNK_LEAST_EMPTY = {bytes: 256 * KIB, share: 0.25};

/** @param {Time} time */
function describeTime({milliseconds, frame}) {
    return `${formatTime(milliseconds)}${frame ? `, frame ${formatCount(frame)}` : ""}`;
}

/** @param {ResourceDescription} description */
function describeExtent({Width, Height, Depth = 1, MipLevels = 1, Layers = 1, Samples = 1}) {
    if (Width === undefined)
        return "";
    return [
        [Width, Height, ...Depth > 1 ? [Depth] : []].join("\u00d7"),
        ...MipLevels > 1 ? [`${MipLevels} mips`] : [], ...Layers > 1 ? [`${Layers} layers`] : [], ...Samples > 1 ? [`${Samples} samples`] : [],
    ].join(", ");
}

/** @param {Entry} entry */
function describeEntry({name, kind, format, extent, stack, count, bytes, description, place, made, destroyed}) {
    const framesShown = 6;
    const sparse = description && description.Sparse ? ", sparse" : "";
    return [
        name || "(no name)",
        `${count === 1 ? "" : `${formatCount(count)} live, `}${formatBytes(bytes)}, ${describeKind(kind)}${sparse}`,
        [format, extent].filter(Boolean).join(", "),
        description && description.Type === "buffer" && description.Size !== bytes ? `Created with ${formatBytes(description.Size)}` : "",
        description && description.Usage ? `Usage: ${description.Usage.toLowerCase().split("|").join(", ")}` : "",
        place || "",
        made ? `Made at ${describeTime(made)}${destroyed ? `; destroyed at ${describeTime(destroyed)}` : ""}` : "",
        ...stack.frames.slice(0, framesShown).map(describeFrame),
    ].filter(Boolean);
}

/** @param {Fill} fill */
function emptyBytes({size, occupied, spanning}) {
    return spanning.length ? 0 : size - occupied;
}

/**
 * Whether the program divides the allocation by itself.
 * @param {Fill} fill
 */
function isChunk({size, occupied, bindings, spanning}) {
    if (bindings.length + spanning.length > 1)
        return true;
    return bindings.length > 0 && size - occupied >= Math.max(CHUNK_LEAST_EMPTY.bytes, CHUNK_LEAST_EMPTY.share * size);
}

/** @param {ResourceGroup} source @param {Stack[]} stacks @returns {Group} */
function readGroup(source, stacks) {
    const name = source.Merged ? `(everything else: ${describeKind(source.Kind)})` : source.Name || "";
    const {Kind: kind, Format: format = "", Stack: stack = 0} = source;
    return {source, entry: {name, stem: name, kind, format, stack: stacks[stack], count: 0, bytes: 0, extent: ""}};
}

/** @param {ResourceMap} map @param {Group[]} groups @returns {Entry[]} */
function readLiveResources({Names, Descriptions, Live, Destroyed}, groups) {
    const extents = Descriptions.map(describeExtent);
    /** @type {Entry[]} */
    const entries = Live.Group.map((group, row) => {
        const {stem, kind, format, stack, name} = groups[group].entry;
        const description = Descriptions[Live.Description[row]];
        return {
            name: Names[Live.Name[row]] || (groups[group].source.Merged ? "" : name), stem, kind, format, stack, count: 1,
            bytes: description.Estimate ? description.Size : 0, extent: extents[Live.Description[row]], description,
            place: description.Estimate ? "" : "Not bound to memory",
            made: {milliseconds: Live.Milliseconds[row], frame: Live.Frame[row]}, destroyed: undefined,
        };
    });
    Destroyed.Resource.forEach((row, i) => { entries[row].destroyed = {milliseconds: Destroyed.Milliseconds[i], frame: Destroyed.Frame[i]}; });
    return entries;
}

/**
 * Also adds to each resource the bytes that it is bound to. A spanning buffer gets only those that the others leave.
 * @param {ResourceMap} map @param {Entry[]} resources
 */
function readFills({Names, Allocations, Binds}, resources) {
    /** @type {Fill[]} */
    const fills = Allocations.Size.map((size, row) => ({
        name: Names[Allocations.Name[row]], memoryType: Allocations.MemoryType[row], size, occupied: Allocations.UsedBytes[row],
        bindings: [], spanning: [],
    }));
    const placeOfType = memoise((/** @type {number} */ type) => `In memory type ${type}`);
    Binds.Resource.forEach((resource, row) => {
        const entry = resources[resource];
        const fill = fills[Binds.Allocation[row]];
        const spans = entry.kind === "spanning";
        (spans ? fill.spanning : fill.bindings).push({offset: Binds.Offset[row], size: Binds.Size[row], entry});
        entry.bytes += spans ? fill.size - fill.occupied : Binds.Size[row];
        entry.place = placeOfType(fill.memoryType);
    });
    for (const {bindings} of fills)
        bindings.sort((a, b) => a.offset - b.offset || b.size - a.size);
    return fills;
}

/**
 * The parts of allocations that hold nothing, so that the list adds up to what the program has allocated.
 * @param {ResourceMap} map @param {Fill[]} fills @param {Group[]} groups @param {Stack[]} stacks @returns {Entry[]}
 */
function readEmptyParts({Allocations}, fills, groups, stacks) {
    return fills.flatMap((fill, row) => emptyBytes(fill) ? [{
        ...groups[Allocations.Group[row]].entry,
        name: fill.name, stack: stacks[Allocations.Stack[row]], count: 1, bytes: emptyBytes(fill), subject: fill,
        place: `In an allocation of ${formatBytes(fill.size)} of memory type ${fill.memoryType}`,
        made: {milliseconds: Allocations.Milliseconds[row], frame: Allocations.Frame[row]},
    }] : []);
}

/** @param {LayerResources} source @returns {Resources} */
function readResources(source) {
    const stacks = readStacks(source);
    const groups = source.Groups.map(group => readGroup(group, stacks));
    if (!source.Map)
        return {source, groups, mapped: undefined, fills: []};
    const live = readLiveResources(source.Map, groups);
    const fills = readFills(source.Map, live);
    return {source, groups, mapped: live.concat(readEmptyParts(source.Map, fills, groups, stacks)), fills};
}

/**
 * The groups that had something live at one moment.
 * @param {Resources} resources @param {(group: ResourceGroup) => number[]} figuresOf gives the count and the bytes @returns {Entry[]}
 */
function liveGroups({groups}, figuresOf) {
    return groups.flatMap(({source, entry}) => {
        const [count, bytes] = figuresOf(source);
        return count || bytes ? [{...entry, count, bytes}] : [];
    });
}

/** @param {Resources} resources @param {number} sample */
function groupsAtSample(resources, sample) {
    return liveGroups(resources, ({History = []}) => {
        let next = 0;
        while (next < History.length && History[next] <= sample)
            next += 3;
        return next ? History.slice(next - 2, next) : [0, 0];
    });
}
