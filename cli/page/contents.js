// What was live at one moment: its totals, its flame graph and its list.

/** @typedef {{when: string, entries: Entry[], mapped?: Entry[]}} Moment `mapped` has the members of the entries, if the maps show them */

/**
 * When the maps were taken. Empty for the moment of the dump itself.
 * @param {LayerExtras | undefined} layer
 */
function describeMapMoment(layer) {
    if (layer && layer.Map.Moment === "failure")
        return layer.Failures && layer.Failures.Count > 1 ? `at failure ${formatCount(layer.Map.Failure || 0)}` : "at the failure";
    if (!layer || layer.Map.Moment !== "peak")
        return "";
    return layer.Device.SavedMilliseconds === undefined ? "at the peak" : `at ${formatTime(layer.Map.Milliseconds)}`;
}

/**
 * That of the maps, and the latest if it is another.
 * @param {Model} model @returns {Moment[]}
 */
function mainMoments({layer, resources, allocations}) {
    const when = describeMapMoment(layer) || "when the dump was made";
    if (!layer || !resources) {
        const entries = entriesOfAllocations(allocations);
        return entries.length ? [{when, entries, mapped: entries}] : [];
    }
    const first = {when, entries: liveGroups(resources, group => [group.MapCount, group.MapBytes]), mapped: resources.mapped};
    if (layer.Map.Moment === "now")
        return [first];
    return [first, {when: layer.Leaks ? "at the end" : "when last saved", entries: liveGroups(resources, group => [group.Count, group.Bytes])}];
}

/** @param {Model} model */
function drawNamingHint({resources}) {
    if (!resources || resources.groups.some(({source}) => source.Name))
        return [];
    return [note("Nothing has a name. Names come from vkSetDebugUtilsObjectNameEXT, which DXVK calls only with DXVK_DEBUG=markers.")];
}

/**
 * Stays on the same tab when `show` gives it another moment.
 * @param {Moment[]} moments those that have a button, of which the first is shown
 * @param {Node[]} notes
 */
function createContents(moments, notes) {
    const node = element("section", {id: "contents"});
    let tab = "";
    const show = (/** @type {Moment} */ moment) => {
        const {when, entries, mapped} = moment;
        document.querySelectorAll("#timeline .chosen").forEach(line => line.remove());
        highlightPieces();
        const others = moments.filter(other => other !== moment).map(other => button(capitalise(other.when), () => show(other), {class: "chip"}));
        node.replaceChildren(element("div", {class: "controls"}, [element("h2", {}, [`Live ${when}`]), ...others]), ...notes);
        if (!entries.length) {
            node.append(element("p", {}, ["Nothing was live."]));
            return;
        }
        const list = createList(mapped || entries, found => highlightPieces(mapped && found && found.map(entry => entry.subject || entry)));
        const hasStacks = entries.some(entry => entry.stack.site);
        const groupings = [GROUPINGS.name, GROUPINGS.kind, ...entries.some(entry => entry.format) ? [GROUPINGS.format] : [],
            ...hasStacks ? [GROUPINGS.site] : []];
        const views = groupings.map(grouping => ({
            title: `By ${grouping.title.toLowerCase()}`,
            draw: () => drawTotals(entries, grouping, label => list.narrow(grouping, label)),
        }));
        if (hasStacks)
            views.push({title: "Flame graph", draw: () => drawFlameGraph(entries)});
        const view = element("div", {class: "totals"});
        const choose = (/** @type {number} */ index) => {
            tab = views[index].title;
            view.replaceChildren(views[index].draw());
        };
        const chosen = Math.max(0, views.findIndex(({title}) => title === tab));
        choose(chosen);
        node.append(tabs(views.map(({title}) => title), chosen, choose), view, list.node);
    };
    show(moments[0]);
    return {node, show};
}
