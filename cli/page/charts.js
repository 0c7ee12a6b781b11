// Memory over time, and the histogram of sizes.

const CHART = {width: Math.max(320, Math.min(1120, innerWidth - 80)), height: 170, left: 62, top: 10, bottom: 20};
// A limit further above the peak than this is named but not drawn, since it would flatten the curves.
const LIMIT_DRAWN_WITHIN = 4;
const TIME_TICKS = CHART.width / 110;

/**
 * The least of 1, 2, 5, 10, 20 and so on that is not below a value.
 * @param {number} value
 */
function roundStep(value) {
    const decade = 10 ** Math.floor(Math.log10(Math.max(1, value)));
    return decade * ([1, 2, 5].find(factor => factor * decade >= value) || 10);
}

/** @param {LayerExtras} layer @param {number} interval @param {LayerTimeline["Heaps"][0]} series */
function drawHeapTimeline(layer, interval, series) {
    const heap = layer.Device.Heaps.find(each => each.Heap === series.Heap);
    const limit = (heap && heap.LimitBytes) || 0;
    const peak = Math.max(1, ...series.HeldBytes);
    const limitDrawn = limit > 0 && limit <= LIMIT_DRAWN_WITHIN * peak;
    const highest = Math.max(peak, limitDrawn ? limit : 0);
    const step = powerOfTwoAtLeast(highest / 5);
    const count = series.HeldBytes.length;
    const floor = CHART.height - CHART.bottom;
    const x = (/** @type {number} */ sample) => CHART.left + (CHART.width - CHART.left) * sample / count;
    const y = (/** @type {number} */ bytes) => floor - (floor - CHART.top) * bytes / (1.05 * highest);
    const level = (/** @type {string} */ kind, /** @type {number} */ bytes) =>
        svgElement("line", {class: kind, x1: x(0), x2: x(count), y1: y(bytes), y2: y(bytes)});
    const area = (/** @type {string} */ kind, /** @type {number[]} */ values) =>
        svgElement("path", {class: kind, d: `M${x(0)} ${floor}${values.map((bytes, i) => `V${y(bytes)}H${x(i + 1)}`).join("")}V${floor}Z`});

    const chart = svgElement("svg", {viewBox: `0 0 ${CHART.width} ${CHART.height}`, role: "img", "aria-label": "Memory over time"});
    for (let bytes = 0; bytes <= highest; bytes += step)
        chart.append(level("grid", bytes), svgElement("text", {x: x(0) - 8, y: y(bytes) + 4, "text-anchor": "end"}, [formatBytes(bytes)]));
    const tick = roundStep(interval * count / TIME_TICKS);
    for (let time = 0; time < interval * count; time += tick)
        chart.append(svgElement("text", {x: x(time / interval), y: CHART.height - 4, "text-anchor": "middle"}, [formatTime(time)]));
    chart.append(area("held", series.HeldBytes), area("live", series.LiveBytes));
    if (limitDrawn)
        chart.append(level("limit", limit));
    const moment = x(Math.min(count, layer.Map.Milliseconds / interval));
    chart.append(svgElement("line", {class: "moment", x1: moment, x2: moment, y1: CHART.top, y2: floor}));

    attachTooltip(chart, event => {
        const box = chart.getBoundingClientRect();
        const across = (event.clientX - box.left) * CHART.width / box.width;
        const i = Math.floor((across - x(0)) / (x(1) - x(0)));
        if (i < 0 || i >= count)
            return [];
        return [formatTime(i * interval), `${formatBytes(series.LiveBytes[i])} in use`, `${formatBytes(series.HeldBytes[i])} held`];
    });
    return [element("h3", {}, [`Heap ${series.Heap}, ${limit ? `limited to ${formatBytes(limit)}` : "no limit"}`]), chart];
}

/** @param {Model} model */
function drawTimeline({layer}) {
    const timeline = layer && layer.Timeline;
    if (!layer || !timeline || !timeline.Heaps.length)
        return [];
    return [
        legend([["buffer", "in use by the program"], ["held", "held from the driver"], ["alarm", "limit"], ["text", "moment of the map"]]),
        ...timeline.Heaps.flatMap(series => drawHeapTimeline(layer, timeline.IntervalMilliseconds, series)),
    ];
}

/** @param {Model} model */
function drawHistogram({allocations}) {
    /** @type {Map<number, {count: number, bytes: number}>} */
    const classes = new Map();
    for (const {size} of allocations) {
        const bound = powerOfTwoAtLeast(size);
        const entry = classes.get(bound) || {count: 0, bytes: 0};
        entry.count++;
        entry.bytes += size;
        classes.set(bound, entry);
    }
    if (!classes.size)
        return [];
    const mostCount = Math.max(...[...classes.values()].map(entry => entry.count));
    const mostBytes = Math.max(1, ...[...classes.values()].map(entry => entry.bytes));
    const bar = (/** @type {number} */ share, /** @type {string} */ text) =>
        element("span", {}, [element("i", {style: `width: ${Math.max(0.5, 65 * share)}%`}), text]);
    return [
        element("div", {class: "bar faint"}, ["Size", "Allocations", "Bytes"].map(text => element("span", {}, [text]))),
        ...[...classes].sort((a, b) => a[0] - b[0]).map(([bound, {count, bytes}]) => element("div", {class: "bar"}, [
            element("span", {}, [`up to ${formatBytes(bound)}`]),
            bar(count / mostCount, formatCount(count)),
            bar(bytes / mostBytes, formatBytes(bytes)),
        ])),
    ];
}
