// Findings in plain words. Each rule gives one piece of advice or none.

/** @typedef {{title: string, text: string, config?: object}} Advice */

// Less unused memory than this is not worth a user's attention, whatever its share.
const NOTABLE_WASTE = 16 * MIB;
const NOTABLE_WASTE_SHARE = 0.3;
const SMALLEST_ADVISED_BLOCK = 4 * MIB;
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

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnSpills({layer}) {
    if (!layer || !layer.Device.Total.AllocationsSpilled)
        return undefined;
    const {AllocationsSpilled, SpilledBytes} = layer.Device.Total;
    return {
        title: `${formatCounted(AllocationsSpilled, "allocation")} (${formatBytes(SpilledBytes || 0)}) spilled to system memory`,
        text: "The device-local heap had no room, so overflow_to_host put this memory where the GPU reaches it more slowly.",
    };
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

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnWaste(model) {
    const blocks = sharedBlocks(model);
    const used = sum(blocks.map(block => block.used));
    const waste = sum(blocks.map(block => block.size)) - used;
    if (waste < NOTABLE_WASTE || waste < NOTABLE_WASTE_SHARE * model.dump.Total.BlockBytes)
        return undefined;

    const title = `${formatBytes(waste)} is held but not used`;
    if (sum(blocks.map(block => block.largestFree)) < waste / 2) {
        const text = "It lies in small gaps between allocations, which large requests cannot use. ";
        if (!model.layer)
            return {title, text: `${text}vmaBeginDefragmentation moves allocations together.`};
        // The advice on a failure for this cause has the setting already.
        const failure = latestFailure(model.layer);
        if (!autoDefragmentCouldHelp(model) || (failure && failure.Cause === "fragmentation"))
            return {title, text};
        return {title, text: `${text}The layer can move buffers together, on GPUs with sparse binding.`, config: {auto_defragment: true}};
    }
    const largest = blocks.reduce((most, block) => Math.max(most, block.size), 0);
    const size = Math.min(largest / 2, powerOfTwoAtLeast(Math.max(used / 8, SMALLEST_ADVISED_BLOCK)));
    const text = "Most of it is in large empty stretches of blocks. Smaller blocks would fit this program better";
    return model.layer
        ? {title, text: `${text}.`, config: {block_size: configSize(size)}}
        : {title, text: `${text}: try ${formatBytes(size)} for preferredLargeHeapBlockSize, or for a pool's blockSize.`};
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
function adviseOnLeaks({layer}) {
    if (!layer || !layer.Leaks || !layer.Leaks.Allocations || layer.Device.State !== "destroyed")
        return undefined;
    return {
        title: `${formatCounted(layer.Leaks.Allocations, "allocation")} (${formatBytes(layer.Leaks.Bytes)}) leaked`,
        text: "The program destroyed its device without freeing this memory. To have leaks listed on every run:",
        config: {report_leaks: true},
    };
}

/** @param {Model} model */
function drawAdvice(model) {
    const articles = [];
    for (const rule of [adviseOnFailures, adviseOnEnding, adviseOnSpills, adviseOnLimit, adviseOnWaste, adviseOnChurn,
                        adviseOnUntouched, adviseOnLeaks]) {
        const advice = rule(model);
        if (!advice)
            continue;
        const article = element("article", {}, [element("h3", {}, [advice.title]), element("p", {}, [advice.text])]);
        // Without the outer braces, so that it can be pasted into an existing file.
        if (advice.config)
            article.append(element("pre", {}, [JSON.stringify(advice.config, null, 1).replace(/\s+/g, " ").slice(2, -2)]));
        articles.push(article);
    }
    if (!articles.length)
        return [element("p", {}, ["Nothing stands out."])];
    if (articles.some(article => article.querySelector("pre")))
        return [...articles, note("Paste lines between the braces of ~/.config/vma-layer/config.json, with commas between them. " +
                                  "The options --limit and --set override that file.")];
    return articles;
}
