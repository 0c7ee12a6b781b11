// How the program ended, the allocations that failed, and the advice that follows from their cause.

// Room for the program to go on growing, as a multiple of what it needed at the failure.
const LIMIT_HEADROOM = 1.5;

/** @param {LayerExtras} layer */
function programName(layer) {
    return layer.Program.Name || layer.Program.Executable;
}

/**
 * Empty for an ordinary end.
 * @param {LayerExtras} layer
 */
function describeEnding({Ending, Device}) {
    if (!Ending)
        return "";
    if (Ending.Kind === "signal")
        return `killed by ${Ending.Signal}`;
    if (Ending.Kind === "exit")
        return Ending.Status ? `exited with status ${Ending.Status}` : "";
    if (Ending.Kind === "exec")
        return "replaced by exec";
    if (Ending.Kind === "running")
        return "still running";
    if (Ending.LikelySignal)
        return `ended abruptly, probably by ${Ending.LikelySignal}`;
    return Device.State === "running" ? "ended abruptly" : "";
}

/** @param {LayerExtras} layer */
function exitedWell({Ending}) {
    return Boolean(Ending && Ending.Kind === "exit" && !Ending.Status);
}

/** @param {LayerExtras} layer */
function survivedFailures(layer) {
    return Boolean(layer.Failures && (exitedWell(layer) || layer.Failures.Survived === layer.Failures.Count));
}

/** @param {LayerExtras} layer @returns {LayerFailure | undefined} */
function latestFailure({Failures}) {
    return Failures && Failures.List[Failures.List.length - 1];
}

/**
 * A dump from before the settings were recorded counts as having the defaults.
 * @param {LayerExtras} layer
 */
function settingsOf({Settings}) {
    return Settings || {limit_mode: "enforce", overflow_to_host: "off", auto_defragment: "off"};
}

/** @param {LayerExtras} layer @param {LayerFailures} failures */
function describeOutcome(layer, {Count, Survived}) {
    if (Survived === Count)
        return `The program survived ${Count > 1 ? `all ${formatCount(Count)} failures` : "the failure"}, and allocated again.`;
    if (exitedWell(layer))
        return `The program survived ${Count > 1 ? `all ${formatCount(Count)} failures` : "the failure"}, and exited with status 0.`;
    const earlier = Survived ? `The program survived ${formatCounted(Survived, "earlier failure")}. ` : "";
    const ending = describeEnding(layer);
    return `${earlier}Nothing was allocated after ${Count - Survived > 1 ? `the last ${formatCount(Count - Survived)}` : "this one"}` +
           `${ending ? `, and the program ${/^(killed|replaced|still)/.test(ending) ? "was " : ""}${ending}` : ""}.`;
}

/** @param {LayerFailure} failure */
function describeRequest({Size, Heap, LimitBytes = Infinity, VramLimitBytes = Infinity}) {
    return `${formatBytes(Size)} was asked of heap ${Heap}` +
           (LimitBytes < VramLimitBytes ? `, whose limit is ${formatBytes(LimitBytes)}` : "") +
           (VramLimitBytes < Infinity ? `, under a vram limit of ${formatBytes(VramLimitBytes)}` : "");
}

/** @param {LayerFailure} failure */
function describeLoad({LiveBytes, LiveAllocations, HeldBytes, ProcessHeldBytes = 0, VramHeldBytes = 0}) {
    const live = `${formatBytes(LiveBytes)} was live there, in ${formatCounted(LiveAllocations, "allocation")}.`;
    if (VramHeldBytes > HeldBytes)
        return `${live} The process held ${formatBytes(VramHeldBytes)} of all device-local heaps.`;
    return ProcessHeldBytes > HeldBytes ? `${live} With its other devices, the process held ${formatBytes(ProcessHeldBytes)} of that heap.` : live;
}

/** @param {Dump} dump @param {number} index */
function heapFacts(dump, index) {
    const heap = dump.MemoryInfo[`Heap ${index}`] || {};
    return {size: heap.Size || 0, deviceLocal: (heap.Flags || []).includes("DEVICE_LOCAL")};
}

/**
 * Whether another heap could take `size` more bytes of heap `index`.
 * @param {Model} model @param {number} index @param {number} size
 */
function overflowCouldHelp({dump, layer}, index, size) {
    if (!layer || settingsOf(layer).overflow_to_host === "on" || !heapFacts(dump, index).deviceLocal)
        return false;
    return layer.Device.Heaps.some(heap => {
        const facts = heapFacts(dump, heap.Heap);
        return !facts.deviceLocal && heap.PeakHeldBytes + size <= (heap.LimitBytes || facts.size);
    });
}

/**
 * Whether automatic defragmentation is off, and could move something.
 * @param {Model} model
 */
function autoDefragmentCouldHelp({layer, allocations}) {
    return layer && settingsOf(layer).auto_defragment === "off" && allocations.some(each => each.kind === "buffer");
}

/**
 * All the limits, since a config's heap_limits replaces the earlier one. Undefined if the heap is too small, or if no limit is in the way.
 * @param {Model} model @param {number} index @param {number} needed of that heap @param {number} neededOfVram
 */
function raisedLimits({dump, layer}, index, needed, neededOfVram) {
    if (!layer || needed > heapFacts(dump, index).size)
        return undefined;
    const {Heaps, VramLimitBytes = Infinity} = layer.Device;
    const local = Heaps.filter(heap => heapFacts(dump, heap.Heap).deviceLocal);
    /** @type {{name: string, limit: number, size: number, wanted: number}[]} */
    const limits = [];
    for (const heap of Heaps) {
        // A heap without a lower limit of its own shows that of vram.
        if (heap.LimitBytes && !(local.includes(heap) && heap.LimitBytes >= VramLimitBytes))
            limits.push({name: String(heap.Heap), limit: heap.LimitBytes, size: heapFacts(dump, heap.Heap).size, wanted: heap.Heap === index ? needed : 0});
    }
    if (VramLimitBytes < Infinity) {
        const size = sum(local.map(heap => heapFacts(dump, heap.Heap).size));
        limits.push({name: "vram", limit: VramLimitBytes, size, wanted: heapFacts(dump, index).deviceLocal ? neededOfVram : 0});
    }
    const tight = limits.filter(({limit, size, wanted}) => limit < size && limit < LIMIT_HEADROOM * wanted);
    if (!tight.length)
        return undefined;
    return Object.fromEntries(limits.map(each => {
        const bytes = tight.includes(each) ? LIMIT_HEADROOM * each.wanted : each.limit;
        return [each.name, bytes < each.size ? configSize(bytes) : "100%"];
    }));
}

/** @param {Model} model @param {LayerFailure} failure @returns {{text: string, config?: object}[]} */
function findRemedies(model, failure) {
    const {Cause, Heap, Size, HeldBytes, LiveBytes, LimitBytes, VramHeldBytes = 0} = failure;
    const needed = Math.max(HeldBytes, failure.ProcessHeldBytes || 0) + Size;
    if (Cause === "injected")
        return [{text: "The setting fail_allocation made it fail on purpose."}];
    if (Cause === "pool")
        return [{text: "A pool of the config was full. Give it more or larger blocks, or set its when_full to fall_back."}];
    if (Cause === "count") {
        return [{text: "The driver limits the number of allocations, whatever their size, so more memory would not help. " +
                       "Each allocation that is not pooled counts, and so does each block."}];
    }
    const remedies = [];
    if (Cause === "fragmentation") {
        remedies.push({text: `Its blocks had ${formatBytes(HeldBytes - LiveBytes)} free, but not in a place that could serve it.`});
        if (autoDefragmentCouldHelp(model))
            remedies.push({text: "The layer can move buffers together.", config: {auto_defragment: true}});
    }
    const {size} = heapFacts(model.dump, Heap);
    if (Cause === "driver")
        remedies.push({text: `The driver refused it${LimitBytes === undefined ? "" : ", so a higher limit would not help"}.`});
    if (Cause === "driver" && needed <= size)
        remedies.push({text: `The heap has ${formatBytes(size)}, but other programs and the driver itself may hold some of that.`});
    const limits = Cause !== "driver" && LimitBytes !== undefined && raisedLimits(model, Heap, needed, VramHeldBytes + Size);
    if (limits)
        remedies.push({text: `The heap itself has ${formatBytes(size)}, so the limit can be raised.`, config: {heap_limits: limits}});
    else if (needed > size)
        remedies.push({text: `It would not have fitted in the whole heap of ${formatBytes(size)}.`});
    if (overflowCouldHelp(model, Heap, Size))
        remedies.push({text: "What does not fit can go to system memory, which is slower.", config: {overflow_to_host: true}});
    return remedies;
}

/** @param {Model} model @returns {Advice | undefined} */
function adviseOnFailures(model) {
    const {layer} = model;
    if (!layer || !layer.Device.Total.AllocationsFailed)
        return undefined;
    const failure = latestFailure(layer);
    if (!layer.Failures || !failure) {
        return {title: `${formatCounted(layer.Device.Total.AllocationsFailed, "allocation")} failed`,
                text: "This dump does not record the cause. A new run will."};
    }
    const remedies = findRemedies(model, failure);
    const configs = remedies.flatMap(remedy => remedy.config ? [remedy.config] : []);
    return {
        title: describeRequest(failure),
        text: [describeLoad(failure), describeOutcome(layer, layer.Failures), ...remedies.map(remedy => remedy.text)].join(" "),
        config: configs.length ? Object.assign({}, ...configs) : undefined,
    };
}

/** @param {Model} model */
function drawFailures({layer}) {
    if (!layer || !layer.Failures)
        return [];
    const {Count, Causes, List} = layer.Failures;
    const causes = Object.entries(Causes).map(([cause, count]) => `${formatCount(count)} ${cause}`).join(", ");
    const rows = List.map(failure => [
        formatCount(failure.Number), formatTime(failure.Milliseconds), failure.Cause, formatBytes(failure.Size),
        `${failure.Heap}, type ${failure.MemoryType}`, formatBytes(failure.LiveBytes), formatBytes(failure.HeldBytes),
        failure.AllocationsAfter || exitedWell(layer) ? "survived" : element("span", {class: "alarm"}, ["no more allocations"]),
    ]);
    return [
        note(`By cause: ${causes}.${Count > rows.length ? " The first and the latest are listed." : ""}`),
        element("div", {class: "wide"}, [table(["Number", "Time", "Cause", "Size", "Heap", "In use there", "Held there", "Afterwards"], rows)]),
    ];
}
