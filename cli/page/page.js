// The headline, the tables, and the order of the sections.

/** @param {Dump} dump */
function drawForeignTiles(dump) {
    const {AllocationCount, AllocationBytes, BlockCount, BlockBytes} = dump.Total;
    const count = tile("Allocations", formatCount(AllocationCount), "when the dump was made");
    if (isVirtualBlock(dump)) {
        return [count, tile("In use", formatBytes(AllocationBytes), `${formatShare(AllocationBytes, BlockBytes)} of the block`),
            tile("Size", formatBytes(BlockBytes), `${formatBytes(BlockBytes - AllocationBytes)} free`)];
    }
    return [
        count,
        tile("Driver allocations", formatCount(BlockCount), "blocks and dedicated memory"),
        tile("In use", formatBytes(AllocationBytes), `${formatShare(AllocationBytes, BlockBytes)} of what is held`),
        tile("Held", formatBytes(BlockBytes), "from the driver"),
    ];
}

/** @param {LayerExtras} layer */
function drawTiles(layer) {
    const total = layer.Device.Total;
    const tiles = [
        tile("Allocations", formatCount(total.AllocationsRequested), `${formatCount(total.AllocationsPooled)} of them pooled`),
        tile("Driver allocations", formatCount(total.DriverAllocations),
            `${formatCounted(Math.max(0, total.AllocationsRequested - total.AllocationsFailed - total.DriverAllocations), "call")} saved`),
        tile("Peak in use", formatBytes(total.PeakLiveBytes), `${formatShare(total.PeakLiveBytes, total.PeakHeldBytes)} of the peak held`),
        tile("Peak held", formatBytes(total.PeakHeldBytes), "from the driver"),
    ];
    if (layer.Resources) {
        const {Made, Frames} = layer.Resources.Total;
        tiles.unshift(tile("Buffers and images", formatCount(Made), Frames ? `made in ${formatCounted(Frames, "frame")}` : "made in all"));
    }
    if (total.AllocationsFailed)
        tiles.push(tile("Failed", formatCount(total.AllocationsFailed), survivedFailures(layer) ? "and survived" : "allocations",
            !survivedFailures(layer)));
    if (total.AllocationsSpilled) {
        const returned = layer.Defragmentation && layer.Defragmentation.ReturnedBytes;
        tiles.push(tile("Spilled", formatBytes(total.SpilledBytes || 0),
            formatCounted(total.AllocationsSpilled, "allocation") + (returned ? `; ${formatBytes(returned)} moved back` : "")));
    }
    if (layer.Leaks) {
        const leaked = deviceWasDestroyed(layer);
        tiles.push(tile(leaked ? "Leaked" : "Live at exit", formatBytes(layer.Leaks.Bytes),
            formatCounted(layer.Leaks.Allocations, "allocation"), leaked && layer.Leaks.Allocations > 0));
    }
    return tiles;
}

/** @param {Model} model */
function drawHeader({dump, layer}) {
    const facts = dump.General.GPU ? [dump.General.GPU] : [];
    let title = isVirtualBlock(dump) ? "A virtual block" : "GPU memory";
    if (layer) {
        title += ` of ${programName(layer)}`;
        if (programName(layer) !== layer.Program.Executable)
            facts.push(`run by ${layer.Program.Executable}`);
        facts.push(`process ${layer.Program.ProcessId}`, formatTime(layer.Device.Milliseconds), `vma-layer ${layer.Version}`);
        if (layer.Process.Devices > 1)
            facts.push(`device ${layer.Device.Number} of ${layer.Process.Devices}`);
    } else {
        const writer = isVirtualBlock(dump) ? "a virtual block" : dump.General.Origin || (isDirect3D(dump) ? "D3D12MA" : "VMA");
        facts.push(`a dump of ${writer}, which shows one moment`);
    }
    document.title = title;
    return element("header", {id: "header"}, [element("h1", {}, [title]), note(facts.join(" \u00b7 ")), ...layer ? drawEnding(layer) : []]);
}

/** @param {LayerExtras} layer */
function drawEnding(layer) {
    const ending = describeEnding(layer);
    const {Milliseconds, SavedMilliseconds} = layer.Device;
    const lines = ending ? [element("p", {class: "alarm"}, [`${capitalise(ending)}.`])] : [];
    if (SavedMilliseconds !== undefined) {
        lines.push(note("The counts, peaks and failures are exact. The timeline, blocks and other tables are as they were saved " +
                        `${formatTime(Milliseconds - SavedMilliseconds)} before the end.`));
    }
    return lines;
}

/** @param {Dump[]} dumps @param {Dump} shown */
function drawOverview(dumps, shown) {
    const rows = dumps.flatMap(dump => {
        const layer = dump.General.VmaLayer;
        if (!layer)
            return [];
        const name = `${programName(layer)} on ${dump.General.GPU}`;
        const link = dump === shown ? element("strong", {}, [name]) : button(name, () => show(() => drawReport(dump, dumps)));
        const total = layer.Device.Total;
        return [[link, String(layer.Program.ProcessId), formatBytes(total.PeakLiveBytes),
            formatBytes(total.PeakHeldBytes), formatCount(total.AllocationsFailed), describeEnding(layer)]];
    });
    return [element("div", {class: "wide"}, [table(["Program", "Process", "Peak in use", "Peak held", "Failed", "End"], rows)])];
}

/** @param {Model} model */
function drawHeaps({dump}) {
    const heaps = Object.entries(dump.MemoryInfo);
    /** @type {[string, (heap: DumpHeap) => number | undefined][]} */
    const figures = [["Size", heap => heap.Size], ["Budget", heap => heap.Budget.BudgetBytes], ["Held", heap => heap.Stats.BlockBytes],
        ["In use", heap => heap.Stats.AllocationBytes]];
    const known = figures.filter(([, figureOf]) => heaps.some(([, heap]) => figureOf(heap) !== undefined));
    if (!known.length)
        return [];
    return [table(["Heap", ...known.map(([title]) => title)], heaps.map(([name, heap]) => [
        [name, ...(heap.Flags || []).map(flag => String(flag).toLowerCase().replace(/_/g, " "))].join(", "),
        ...known.map(([, figureOf]) => figureOf(heap)).map(bytes => bytes === undefined ? "" : formatBytes(bytes)),
    ]))];
}

/** @param {Model} model */
function drawUntouched({layer}) {
    if (!layer)
        return [];
    const reasons = Object.entries(layer.Device.Total.Untouched).filter(reason => reason[1]).sort((a, b) => b[1] - a[1]);
    if (!reasons.length)
        return [note("Every allocation was pooled.")];
    return [table(["Reason", "Allocations"], reasons.map(([reason, count]) => [drawReason(reason, UNTOUCHED_REASONS), formatCount(count)]))];
}

/** @param {Model} model */
function drawDefragmentation({layer}) {
    if (!layer || !layer.Defragmentation)
        return [];
    const {MovedAllocations, MovedBytes, ReleasedBytes, Pinned} = layer.Defragmentation;
    const rows = Object.entries(Pinned).map(([reason, pinned]) =>
        [drawReason(reason, PINNED_REASONS), formatCount(pinned.Allocations), formatBytes(pinned.Bytes)]);
    return [
        element("p", {}, [`Moved ${formatCounted(MovedAllocations, "allocation")} (${formatBytes(MovedBytes)}), ` +
                          `which gave ${formatBytes(ReleasedBytes)} back to the driver. ${describeReturns(layer)}`]),
        ...rows.length ? [table(["Pinned because", "Allocations", "Size"], rows)] : [],
    ];
}

/** @param {Dump} dump @param {Dump[]} dumps @returns {Node[]} */
function drawReport(dump, dumps) {
    const model = readModel(dump);
    const {layer} = model;
    const when = describeMapMoment(layer);
    const moments = mainMoments(model);
    const contents = moments.length ? createContents(moments, drawNamingHint(model)) : undefined;
    const optional = (/** @type {string} */ id, /** @type {string} */ title, /** @type {Content[]} */ content) =>
        content.length ? [section(id, title.trim(), content)] : [];
    return [
        drawHeader(model),
        element("div", {id: "headline"}, layer ? drawTiles(layer) : drawForeignTiles(dump)),
        ...optional("overview", "Processes and GPUs", dumps.length > 1 ? drawOverview(dumps, dump) : []),
        ...optional("advice", "Advice", drawAdvice(model)),
        ...optional("failures", "Failed allocations", drawFailures(model)),
        ...optional("leaks", layer && deviceWasDestroyed(layer) ? "Leaks" : "Live at exit", drawLeaks(model)),
        ...optional("timeline", "Memory over time", drawTimeline(model, moment => contents && contents.show(moment))),
        ...contents ? [contents.node] : [],
        ...optional("chunks", `Inside the program's allocations ${when}`, drawChunks(model)),
        ...optional("map", `Blocks ${when}`, drawMap(model)),
        ...optional("histogram", `Sizes of allocations ${when}`, drawHistogram(model)),
        ...optional("heaps", `Heaps ${when}`, drawHeaps(model)),
        ...optional("untouched", "Not pooled", drawUntouched(model)),
        ...optional("defragmentation", "Defragmentation", drawDefragmentation(model)),
    ];
}

/** @param {() => Node[]} draw */
function show(draw) {
    try {
        elementById("report").replaceChildren(...draw());
    } catch (error) {
        elementById("report").append(element("p", {id: "failure", class: "alarm"}, [`This dump cannot be shown: ${error}`]));
    }
}

/** @param {Dump | {Diff: Diff}} input */
function drawInput(input) {
    if (!("General" in input))
        return drawDiff(input.Diff);
    return drawReport(input, [input, ...(input.General.VmaLayer && input.General.VmaLayer.Others) || []]);
}

show(() => drawInput(JSON.parse(elementById("dump").textContent || "")));
