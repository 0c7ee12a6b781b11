// The headline, the tables, and the order of the sections.

const LARGEST_SHOWN = 12;
const LEAKS_SHOWN = 100;

/** @param {string} label @param {string} value @param {string} detail @param {boolean} alarm */
function drawTile(label, value, detail, alarm = false) {
    return element("div", {class: "tile"}, [label, element("strong", alarm ? {class: "alarm"} : {}, [value]), note(detail)]);
}

/** @param {Model} model */
function drawTiles({dump, layer}) {
    if (!layer) {
        const {AllocationCount, AllocationBytes, BlockCount, BlockBytes} = dump.Total;
        return [
            drawTile("Allocations", formatCount(AllocationCount), "when the dump was made"),
            drawTile("Driver allocations", formatCount(BlockCount), "blocks and dedicated memory"),
            drawTile("In use", formatBytes(AllocationBytes), `${formatShare(AllocationBytes, BlockBytes)} of what is held`),
            drawTile("Held", formatBytes(BlockBytes), "from the driver"),
        ];
    }
    const total = layer.Device.Total;
    const tiles = [
        drawTile("Allocations asked for", formatCount(total.AllocationsRequested), `${formatCount(total.AllocationsPooled)} pooled`),
        drawTile("Driver allocations", formatCount(total.DriverAllocations),
            `${formatCounted(Math.max(0, total.AllocationsRequested - total.AllocationsFailed - total.DriverAllocations), "call")} saved`),
        drawTile("Peak in use", formatBytes(total.PeakLiveBytes), `${formatShare(total.PeakLiveBytes, total.PeakHeldBytes)} of the peak held`),
        drawTile("Peak held", formatBytes(total.PeakHeldBytes), "from the driver"),
    ];
    if (total.AllocationsFailed)
        tiles.push(drawTile("Failed", formatCount(total.AllocationsFailed), survivedFailures(layer) ? "and survived" : "allocations",
            !survivedFailures(layer)));
    if (total.AllocationsSpilled)
        tiles.push(drawTile("Spilled", formatBytes(total.SpilledBytes || 0), formatCounted(total.AllocationsSpilled, "allocation")));
    if (layer.Leaks) {
        const leaked = layer.Device.State === "destroyed";
        tiles.push(drawTile(leaked ? "Leaked" : "Live at exit", formatBytes(layer.Leaks.Bytes),
            formatCounted(layer.Leaks.Allocations, "allocation"), leaked && layer.Leaks.Allocations > 0));
    }
    return tiles;
}

/** @param {Model} model */
function drawHeader({dump, layer}) {
    const facts = [dump.General.GPU];
    let title = "GPU memory";
    if (layer) {
        title += ` of ${programName(layer)}`;
        if (programName(layer) !== layer.Program.Executable)
            facts.push(`run by ${layer.Program.Executable}`);
        facts.push(`process ${layer.Program.ProcessId}`, formatTime(layer.Device.Milliseconds), `vma-layer ${layer.Version}`);
        if (layer.Process.Devices > 1)
            facts.push(`device ${layer.Device.Number} of ${layer.Process.Devices}`);
    } else {
        facts.push(`a ${dump.General.API} allocator's dump, which shows one moment`);
    }
    document.title = title;
    return element("header", {id: "header"}, [element("h1", {}, [title]), note(facts.join(" \u00b7 ")), ...layer ? drawEnding(layer) : []]);
}

/** @param {LayerExtras} layer */
function drawEnding(layer) {
    const ending = describeEnding(layer);
    const {Milliseconds, SavedMilliseconds} = layer.Device;
    const lines = ending ? [element("p", {class: "alarm"}, [`${ending[0].toUpperCase()}${ending.slice(1)}.`])] : [];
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
        const button = element("button", {}, [name]);
        button.addEventListener("click", () => show(dumps, dump));
        const total = layer.Device.Total;
        return [[dump === shown ? element("strong", {}, [name]) : button, String(layer.Program.ProcessId), formatBytes(total.PeakLiveBytes),
            formatBytes(total.PeakHeldBytes), formatCount(total.AllocationsFailed), describeEnding(layer)]];
    });
    return [element("div", {class: "wide"}, [table(["Program", "Process", "Peak in use", "Peak held", "Failed", "End"], rows)])];
}

/** @param {LayerExtras | undefined} layer */
function describeMoment(layer) {
    if (layer && layer.Map.Moment === "failure")
        return layer.Failures && layer.Failures.Count > 1 ? ` at failure ${formatCount(layer.Map.Failure || 0)}` : " at the failure";
    if (!layer || layer.Map.Moment !== "peak")
        return "";
    return layer.Device.SavedMilliseconds === undefined ? " at the peak" : ` at ${formatTime(layer.Map.Milliseconds)}`;
}

/** @param {Allocation} allocation */
function drawName({name, place}) {
    return name || element("span", {class: "faint"}, [`no name, ${place}`]);
}

/** @param {Model} model */
function drawLargest({allocations}) {
    const largest = [...allocations].sort((a, b) => b.size - a.size).slice(0, LARGEST_SHOWN);
    const rows = largest.map(each => [drawName(each), describeKind(each.type), formatBytes(each.size)]);
    return rows.length ? [table(["Name", "Kind", "Size"], rows)] : [];
}

/** @param {Model} model */
function drawHeaps({dump}) {
    return [table(["Heap", "Size", "Budget", "Held", "In use"], Object.entries(dump.MemoryInfo).map(([name, heap]) => [
        [name, ...(heap.Flags || []).map(flag => String(flag).toLowerCase().replace(/_/g, " "))].join(", "),
        ...[heap.Size, heap.Budget.BudgetBytes, heap.Stats.BlockBytes, heap.Stats.AllocationBytes]
            .map(bytes => bytes === undefined ? "" : formatBytes(bytes)),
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
function drawLeaks({layer}) {
    if (!layer || !layer.Leaks || !layer.Leaks.Allocations)
        return [];
    const rows = layer.Leaks.Largest.slice(0, LEAKS_SHOWN).map(leak =>
        [leak.Name || "(no name)", describeKind(leak.Type), String(leak.MemoryType), formatBytes(leak.Size)]);
    const others = layer.Leaks.Allocations - rows.length;
    return [table(["Name", "Kind", "Memory type", "Size"], rows), ...others ? [note(`And ${formatCount(others)} more, none larger.`)] : []];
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
                          `which gave ${formatBytes(ReleasedBytes)} back to the driver.`]),
        ...rows.length ? [table(["Pinned because", "Allocations", "Size"], rows)] : [],
    ];
}

/** @param {Model} model @param {Dump[]} dumps */
function drawReport(model, dumps) {
    const {layer} = model;
    const when = describeMoment(layer);
    const sections = [
        {id: "overview", title: "Processes and GPUs", draw: () => dumps.length > 1 ? drawOverview(dumps, model.dump) : []},
        {id: "advice", title: "Advice", draw: drawAdvice},
        {id: "failures", title: "Failed allocations", draw: drawFailures},
        {id: "timeline", title: "Memory over time", draw: drawTimeline},
        {id: "map", title: `Blocks${when}`, draw: drawMap},
        {id: "histogram", title: `Sizes${when}`, draw: drawHistogram, half: true},
        {id: "largest", title: `Largest allocations${when}`, draw: drawLargest, half: true},
        {id: "heaps", title: `Heaps${when}`, draw: drawHeaps, half: Boolean(layer)},
        {id: "untouched", title: "Not pooled", draw: drawUntouched, half: true},
        {id: "defragmentation", title: "Defragmentation", draw: drawDefragmentation},
        {id: "leaks", title: layer && layer.Device.State === "destroyed" ? "Leaks" : "Live at exit", draw: drawLeaks},
    ];
    const nodes = [drawHeader(model), element("div", {id: "headline"}, drawTiles(model))];
    for (const {id, title, draw, half} of sections) {
        const content = draw(model);
        if (content.length)
            nodes.push(element("section", half ? {id, class: "half"} : {id}, [element("h2", {}, [title]), ...content]));
    }
    return nodes;
}

/** @param {Dump[]} dumps @param {Dump} dump */
function show(dumps, dump) {
    try {
        elementById("report").replaceChildren(...drawReport(readModel(dump), dumps));
    } catch (error) {
        elementById("report").append(element("p", {id: "failure", class: "alarm"}, [`This dump cannot be shown: ${error}`]));
    }
}

/** @type {Dump} */
const FEATURED = JSON.parse(elementById("dump").textContent || "");
show([FEATURED, ...(FEATURED.General.VmaLayer && FEATURED.General.VmaLayer.Others) || []], FEATURED);
