// Findings in plain words. Each rule gives its advice, or none.

/** @typedef {{title: string, text: string, config?: object, stack?: Stack}} Advice */

// Less unused memory than this is not worth a user's attention, whatever its share.
const NOTABLE_WASTE = 16 * MIB;
const NOTABLE_WASTE_SHARE = 0.3;
const SMALLEST_ADVISED_BLOCK = 4 * MIB;
const MOSTLY_EMPTY = {share: 0.5, bytes: 8 * MIB};
const NEAR_LIMIT_SHARE = 0.9;
// Blocks are churning when the driver was asked for this many times the number needed at once.
const CHURN_FACTOR = 8;
const CHURN_MINIMUM = 64;

/** @param {number} bytes */
function configSize(bytes) {
    return `${Math.max(1, Math.ceil(bytes / MIB))}MiB`;
}

/** @param {Model} model */
function sharedBlocks(model) {
    return model.pools.flatMap(pool => pool.blocks).filter(block => !block.separate);
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnLimit(model) {
    const {layer} = model;
    const heap = layer && layer.Device.Heaps.find(each => each.LimitBytes && each.PeakHeldBytes >= NEAR_LIMIT_SHARE * each.LimitBytes);
    // The advice on a failure has the limit already.
    if (!layer || layer.Failures || !heap || !heap.LimitBytes)
        return undefined;
    const title = `Heap ${heap.Heap} reached ${formatShare(heap.PeakHeldBytes, heap.LimitBytes)} of its limit`;
    if (settingsOf(layer).limit_mode === "report")
        return {title, text: `The limit of ${formatBytes(heap.LimitBytes)} was only shown to the program, since limit_mode is report.`};
    const limits = raisedLimits(model, heap.Heap, heap.LimitBytes, heap.LimitBytes);
    return {
        title,
        text: limits ? `If the GPU has memory to spare, raise the limit of ${formatBytes(heap.LimitBytes)}.` : "The heap has no more to give.",
        config: limits && {heap_limits: limits},
    };
}

/**
 * Empty if no spilled buffer has moved back.
 * @param {LayerExtras} layer
 */
function describeReturns({Defragmentation}) {
    const {ReturnedAllocations = 0, ReturnedBytes = 0} = Defragmentation || {};
    return ReturnedAllocations ? `${formatCounted(ReturnedAllocations, "spilled allocation")} (${formatBytes(ReturnedBytes)}) ` +
                                 "moved back to video memory when there was room." : "";
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnSpills(model) {
    const {layer} = model;
    if (!layer || !layer.Device.Total.AllocationsSpilled)
        return undefined;
    const {AllocationsSpilled, SpilledBytes} = layer.Device.Total;
    const title = `${formatCounted(AllocationsSpilled, "allocation")} (${formatBytes(SpilledBytes || 0)}) spilled to system memory`;
    const text = "The device-local heap had no room, so overflow_to_host put this memory where the GPU reaches it more slowly. ";
    if (autoDefragmentCouldHelp(model))
        return {title, text: `${text}The layer can move spilled buffers back when there is room.`, config: {auto_defragment: true}};
    return {title, text: text + describeReturns(layer)};
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnEnding({layer}) {
    if (!layer || layer.Device.Total.AllocationsFailed || !layer.Ending || !(layer.Ending.Signal || layer.Ending.LikelySignal))
        return undefined;
    return {
        title: `The program ${layer.Ending.Signal ? "was " : ""}${describeEnding(layer)}`,
        text: "No allocation had failed on this device for lack of device memory.",
    };
}

/**
 * What the allocator that wrote a dump calls its defragmentation and its block size.
 * @param {Dump} dump
 */
function termsOfAllocator(dump) {
    if (isDirect3D(dump))
        return {defragment: "BeginDefragmentation", blockSize: "PreferredBlockSize, or for a pool's BlockSize"};
    return {defragment: dump.General.Origin === "VMA 2" ? "vmaDefragmentationBegin" : "vmaBeginDefragmentation",
            blockSize: "preferredLargeHeapBlockSize, or for a pool's blockSize"};
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnWaste(model) {
    const {dump} = model;
    const waste = dump.Total.BlockBytes - dump.Total.AllocationBytes;
    // The size of a virtual block is its user's choice, and holds no memory.
    if (waste < NOTABLE_WASTE || waste < NOTABLE_WASTE_SHARE * dump.Total.BlockBytes || isVirtualBlock(dump))
        return undefined;

    const title = `${formatBytes(waste)} is held but not used`;
    const blocks = sharedBlocks(model);
    if (!blocks.length)
        return {title, text: `That is ${formatShare(waste, dump.Total.BlockBytes)} of what is held. A detailed map would show where it lies.`};
    const used = sum(blocks.map(block => block.used));
    if (sum(blocks.map(block => block.largestFree)) < waste / 2) {
        const text = "It lies in small gaps between allocations, which large requests cannot use. ";
        if (!model.layer)
            return {title, text: `${text}${termsOfAllocator(dump).defragment} moves allocations together.`};
        if (!autoDefragmentCouldHelp(model))
            return {title, text};
        return {title, text: `${text}The layer can move buffers together, on GPUs with sparse binding.`, config: {auto_defragment: true}};
    }
    const largest = blocks.reduce((most, block) => Math.max(most, block.size), 0);
    const size = Math.min(largest / 2, powerOfTwoAtLeast(Math.max(used / 8, SMALLEST_ADVISED_BLOCK)));
    const text = "Most of it is in large empty stretches of blocks. Smaller blocks would fit this program better";
    return model.layer
        ? {title, text: `${text}.`, config: {block_size: configSize(size)}}
        : {title, text: `${text}: try ${formatBytes(size)} for ${termsOfAllocator(dump).blockSize}.`};
}

/** @param {Fill[]} chunks */
function areMostlyEmpty(chunks) {
    const empty = sum(chunks.map(emptyBytes));
    return empty >= MOSTLY_EMPTY.bytes && empty > MOSTLY_EMPTY.share * sum(chunks.map(chunk => chunk.size));
}

/**
 * take_over gets only the resources about whose dedication the program asks.
 * @param {LayerExtras} layer @param {Fill[]} chunks @returns {{text: string, config?: object}}
 */
function adviseOnTakeOver(layer, chunks) {
    const asks = layer.Program.AsksAboutDedication || "both";
    const setting = settingsOf(layer).take_over;
    if (asks === "never") {
        return {text: `take_over ${setting === "on" ? "had no effect" : "would not help"}, ` +
                      "since the program never asks whether a resource prefers memory of its own."};
    }
    const isTaken = (/** @type {Binding} */ {entry}) => asks === "both" || (entry.description && asks === `${entry.description.Type}s`);
    if (setting !== "off" || !areMostlyEmpty(chunks.filter(chunk => chunk.bindings.some(isTaken))))
        return {text: ""};
    return {
        text: `With vma-layer run --take-over, its allocator may hand ${asks === "both" ? "its resources" : `its ${asks}, and only those,`} ` +
              "to the layer, which sizes its blocks to the load.",
        config: {take_over: true},
    };
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnEmptyChunks({layer, chunks}) {
    // How much of a spanning buffer is in use is not known.
    const known = chunks.filter(chunk => !chunk.spanning.length);
    if (!layer || !areMostlyEmpty(known))
        return undefined;
    const bytes = sum(known.map(chunk => chunk.size));
    const empty = sum(known.map(emptyBytes));
    const {text, config} = adviseOnTakeOver(layer, known);
    return {
        title: `${formatShare(empty, bytes)} of the program's own blocks holds nothing`,
        text: `It divides ${formatCounted(known.length, "allocation")} (${formatBytes(bytes)}) by itself, ` +
              `and ${formatBytes(empty)} of that is empty. ${text}`,
        config,
    };
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnChurn(model) {
    if (!model.layer || model.layer.Map.Moment !== "peak")
        return undefined;
    const total = model.layer.Device.Total;
    const made = total.DriverAllocations - sum(Object.values(total.Untouched));
    const needed = model.dump.Total.BlockCount;
    if (made < CHURN_MINIMUM || made < CHURN_FACTOR * needed)
        return undefined;
    const largest = model.allocations.reduce((most, allocation) => Math.max(most, allocation.size), MIB);
    const size = configSize(powerOfTwoAtLeast(2 * largest));
    return {
        title: "Blocks are given back and asked for again",
        text: `The driver made ${formatCounted(made, "block")}, though ${formatCount(needed)} served the peak. ` +
              "A pool with a minimum keeps a block, at the price of holding it while it is idle.",
        config: {pools: [{name: "kept", match: {max_size: size}, block_size: size, min_blocks: 1}]},
    };
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnUntouched({layer}) {
    if (!layer)
        return undefined;
    const total = layer.Device.Total;
    const reasons = Object.entries(total.Untouched).sort((a, b) => b[1] - a[1]);
    const untouched = sum(reasons.map(reason => reason[1]));
    if (untouched <= total.AllocationsPooled)
        return undefined;
    return {
        title: `${formatShare(untouched, untouched + total.AllocationsPooled)} of the allocations could not be pooled`,
        text: `The commonest reason is "${reasons[0][0]}". ${UNTOUCHED_REASONS.get(reasons[0][0]) || ""} ` +
              "The layer passes such requests to the driver as they are, so pool settings will change little for this program.",
    };
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnLeaks(model) {
    const {layer} = model;
    if (!layer || !layer.Leaks || !layer.Leaks.Allocations || !deviceWasDestroyed(layer))
        return undefined;
    const [largest] = model.resources ? sumEntries(liveGroups(model.resources, group => [group.Count, group.Bytes]), nameOfGroup) : [];
    return {
        title: `${formatCounted(layer.Leaks.Allocations, "allocation")} (${formatBytes(layer.Leaks.Bytes)}) leaked`,
        text: "The program destroyed its device without freeing this memory. " +
              (largest ? `The largest part is ${largest.label}, with ${formatBytes(largest.bytes)}. ` : "") + "To have leaks listed on every run:",
        config: {report_leaks: true},
    };
}

/** @param {Model} model */
function drawAdvice(model) {
    const rules = [adviseOnFailures, adviseOnEnding, adviseOnGrowth, adviseOnSpills, adviseOnLimit, adviseOnEmptyChunks, adviseOnWaste,
        adviseOnChurn, adviseOnUntouched, adviseOnLeaks];
    const findings = rules.flatMap(rule => rule(model) || []);
    const advised = new Set();
    const articles = [];
    for (const advice of findings) {
        const article = element("article", {}, [element("h3", {}, [advice.title]), element("p", {}, [advice.text])]);
        if (advice.stack && advice.stack.site)
            article.append(drawStack(advice.stack));
        // A config may have each key only once.
        const settings = Object.entries(advice.config || {}).filter(([key]) => !advised.has(key));
        settings.forEach(([key]) => advised.add(key));
        // Without the outer braces, so that it can be pasted into an existing file.
        const lines = JSON.stringify(Object.fromEntries(settings), null, 1).replace(/\s+/g, " ").slice(2, -2);
        if (lines)
            article.append(element("pre", {class: "config"}, [lines]));
        articles.push(article);
    }
    if (!articles.length)
        return [element("p", {}, ["Nothing stands out."])];
    if (advised.size)
        return [...articles, note("Paste lines between the braces of ~/.config/vma-layer/config.json, with commas between them. " +
                                  "The options --limit and --set override that file.")];
    return articles;
}
