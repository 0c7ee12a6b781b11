// Memory over time: the resources stacked by kind, and each heap against its limit.

const CHART = {width: Math.max(320, Math.min(1120, innerWidth - 80)), height: 150, left: 62, top: 10, axis: 16};
// A limit further above the peak than this is named but not drawn, since it would flatten the curves.
const LIMIT_DRAWN_WITHIN = 4;
const TIME_TICKS = CHART.width / 110;

/**
 * @typedef {{label: string, colour: string, values: number[]}} Curve
 * @typedef {object} Chart
 * @property {number} interval in milliseconds
 * @property {number[]} frames at each sample, or none
 * @property {Curve[]} behind each is drawn from zero, over those before it
 * @property {Curve[]} stacked
 * @property {number} limit or 0
 * @property {number} moment of the map, in milliseconds
 * @property {(sample: number) => void} [choose]
 */

/**
 * The least of 1, 2, 5, 10, 20 and so on that is not below a value.
 * @param {number} value
 */
function roundStep(value) {
    const decade = 10 ** Math.floor(Math.log10(Math.max(1, value)));
    return decade * ([1, 2, 5].find(factor => factor * decade >= value) || 10);
}

/** @param {{interval: number, frames: number[]}} clock @param {number} sample */
function describeSample({interval, frames}, sample) {
    return describeTime({milliseconds: sample * interval, frame: frames[sample]});
}

/**
 * The curves in the order of drawing, each from zero.
 * @param {Chart} chart
 */
function stackCurves({behind, stacked}) {
    /** @type {Curve[]} */
    const tops = [];
    for (const curve of stacked)
        tops.unshift({...curve, values: curve.values.map((bytes, i) => bytes + (tops.length ? tops[0].values[i] : 0))});
    return [...behind, ...tops];
}

/** @param {Chart} chart */
function drawChart(chart) {
    const {interval, frames, limit, choose} = chart;
    const curves = stackCurves(chart);
    const peak = largestOf(curves.map(curve => largestOf(curve.values)), 1);
    const limitDrawn = limit > 0 && limit <= LIMIT_DRAWN_WITHIN * peak;
    const highest = Math.max(peak, limitDrawn ? limit : 0);
    const count = largestOf(curves.map(curve => curve.values.length), 1);
    const floor = CHART.height;
    const x = (/** @type {number} */ sample) => CHART.left + (CHART.width - CHART.left) * Math.min(1, sample / count);
    const y = (/** @type {number} */ bytes) => floor - (floor - CHART.top) * bytes / (1.05 * highest);
    const level = (/** @type {string} */ kind, /** @type {number} */ bytes) =>
        svgElement("line", {class: kind, x1: x(0), x2: x(count), y1: y(bytes), y2: y(bytes)});
    const upright = (/** @type {string} */ kind, /** @type {number} */ sample) =>
        svgElement("line", {class: kind, x1: x(sample), x2: x(sample), y1: CHART.top, y2: floor});
    const label = (/** @type {string} */ text, /** @type {number} */ across, /** @type {number} */ down, anchor = "middle") =>
        svgElement("text", {x: across, y: down, "text-anchor": anchor}, [text]);

    const height = floor + CHART.axis * (frames.length ? 2 : 1) + 4;
    const svg = svgElement("svg", {viewBox: `0 0 ${CHART.width} ${height}`, role: "img", "aria-label": "Memory over time"});
    for (let bytes = 0, step = powerOfTwoAtLeast(highest / 5); bytes <= highest; bytes += step)
        svg.append(level("grid", bytes), label(formatBytes(bytes), x(0) - 8, y(bytes) + 4, "end"));
    for (let time = 0, step = roundStep(interval * count / TIME_TICKS); time < interval * count; time += step) {
        const frame = frames[Math.floor(time / interval)];
        svg.append(label(formatTime(time), x(time / interval), floor + CHART.axis));
        if (frame !== undefined && (!time || frame !== frames[Math.floor((time - step) / interval)]))
            svg.append(label(`frame ${formatCount(frame)}`, x(time / interval), floor + 2 * CHART.axis - 2));
    }
    for (const {colour, values} of curves) {
        const steps = values.map((bytes, i) => `V${y(bytes).toFixed(1)}H${x(i + 1).toFixed(1)}`).join("");
        svg.append(svgElement("path", {style: `fill: var(--${colour})`, d: `M${x(0)} ${floor}${steps}V${floor}Z`}));
    }
    svg.append(...limitDrawn ? [level("limit", limit)] : [], upright("moment", chart.moment / interval));

    const sampleUnderPointer = (/** @type {MouseEvent} */ event) => {
        const box = svg.getBoundingClientRect();
        const sample = Math.floor(((event.clientX - box.left) * CHART.width / box.width - x(0)) / (x(1) - x(0)));
        return sample >= 0 && sample < count ? sample : undefined;
    };
    attachTooltip(svg, event => {
        const sample = sampleUnderPointer(event);
        return sample === undefined ? [] : [describeSample(chart, sample), ...[...chart.behind, ...[...chart.stacked].reverse()]
            .filter(({values}) => values[sample]).map(curve => `${formatBytes(curve.values[sample])} ${curve.label}`)];
    });
    const key = legend([...[...chart.stacked, ...chart.behind].map(curve => [curve.colour, curve.label]), ...limitDrawn ? [["alarm", "limit"]] : []]);
    key.append(element("span", {}, [element("i", {class: "dotted"}), "time of the maps"]), choose ? "Click to see what was live." : "");
    if (choose) {
        svg.classList.add("clickable");
        svg.addEventListener("click", event => {
            const sample = sampleUnderPointer(/** @type {MouseEvent} */ (event));
            if (sample === undefined)
                return;
            choose(sample);
            svg.append(upright("chosen", sample + 0.5));
        });
    }
    return [key, svg];
}

/** @param {LayerExtras} layer @param {number} index */
function limitOfHeap(layer, index) {
    const heap = layer.Device.Heaps.find(each => each.Heap === index);
    return (heap && heap.LimitBytes) || 0;
}

/**
 * What all heaps held, at another interval than their own.
 * @param {LayerTimeline} timeline @param {number} interval @param {number} count
 */
function resampleHeld({IntervalMilliseconds, Heaps}, interval, count) {
    const step = interval / IntervalMilliseconds;
    return Array.from({length: count}, (_, i) =>
        sum(Heaps.map(({HeldBytes}) => largestOf(HeldBytes.slice(Math.floor(i * step), Math.ceil((i + 1) * step))))));
}

/** @param {number[]} values @returns {Curve} */
function heldCurve(values) {
    return {label: "held from the driver", colour: "held", values};
}

/** @param {LayerExtras} layer @param {Resources} resources @param {ResourceTimeline} timeline @param {(moment: Moment) => void} show */
function drawKindsChart(layer, resources, {IntervalMilliseconds: interval, Frames, Kinds}, show) {
    const frames = Frames.some(Boolean) ? Frames : [];
    const heaps = layer.Timeline ? layer.Timeline.Heaps : [];
    return drawChart({
        interval, frames, moment: layer.Map.Milliseconds,
        behind: layer.Timeline ? [heldCurve(resampleHeld(layer.Timeline, interval, Frames.length))] : [],
        stacked: sortKinds(Object.keys(Kinds)).map(kind => ({label: describeKind(kind), colour: kindColour(kind), values: Kinds[kind]})),
        limit: heaps.length === 1 ? limitOfHeap(layer, heaps[0].Heap) : 0,
        choose: sample => show({when: `at ${describeSample({interval, frames}, sample)}`, entries: groupsAtSample(resources, sample)}),
    });
}

/** @param {LayerExtras} layer @param {LayerTimeline} timeline */
function drawHeapCharts(layer, {IntervalMilliseconds: interval, Heaps}) {
    return Heaps.flatMap(({Heap, LiveBytes, HeldBytes}) => {
        const limit = limitOfHeap(layer, Heap);
        const stacked = [{label: "in use by the program", colour: "accent", values: LiveBytes}];
        return [element("h3", {}, [`Heap ${Heap}, ${limit ? `limited to ${formatBytes(limit)}` : "no limit"}`]),
            ...drawChart({interval, frames: [], moment: layer.Map.Milliseconds, behind: [heldCurve(HeldBytes)], stacked, limit})];
    });
}

/** @param {Model} model @param {(moment: Moment) => void} show */
function drawTimeline({layer, resources}, show) {
    if (!layer)
        return [];
    const byHeap = layer.Timeline ? drawHeapCharts(layer, layer.Timeline) : [];
    if (!resources || !resources.source.Timeline || !Object.keys(resources.source.Timeline.Kinds).length)
        return byHeap;
    const views = [drawKindsChart(layer, resources, resources.source.Timeline, show), byHeap].map(view => element("div", {}, view));
    const choose = (/** @type {number} */ chosen) => views.forEach((view, index) => { view.hidden = index !== chosen; });
    choose(0);
    return [tabs(["By kind", "By heap"], 0, choose), ...views];
}
