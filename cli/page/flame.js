// A flame graph of the stacks that made what is live. Callers are above the functions that they call.

const FLAME_ROW_HEIGHT = 18;
// Narrower frames appear when the graph is zoomed.
const FLAME_LEAST_SHARE = 0.002;

/**
 * @typedef {object} FlameNode
 * @property {string} label
 * @property {FlameNode} [parent]
 * @property {Map<string, FlameNode>} children
 * @property {Set<string>} places the lines of the function from which it calls them
 * @property {number} count
 * @property {number} bytes
 * @property {string} [kind] only for the name in which a stack ends
 */

/** @param {string} label @param {FlameNode} [parent] @returns {FlameNode} */
function createFlameNode(label, parent) {
    return {label, parent, children: new Map(), places: new Set(), count: 0, bytes: 0};
}

/**
 * Calls from different lines of one function are merged, and each stack ends in the names of what it made.
 * @param {Entry[]} entries
 */
function buildFlameTree(entries) {
    const root = createFlameNode("all");
    const enter = (/** @type {FlameNode} */ parent, /** @type {string} */ label) =>
        getOrAdd(parent.children, label, () => createFlameNode(label, parent));
    for (const [stack, members] of groupBy(entries, entry => entry.stack)) {
        const path = [root];
        for (const frame of [...stack.frames].reverse()) {
            path.push(enter(path[path.length - 1], frame.function || frame.place));
            if (frame.function && frame.place)
                path[path.length - 1].places.add(frame.place);
        }
        const caller = path[path.length - 1];
        for (const total of sumEntries(members, nameOfGroup)) {
            const leaf = enter(caller, total.label);
            leaf.kind = mainKind(total);
            for (const node of [...path, leaf]) {
                node.count += total.count;
                node.bytes += total.bytes;
            }
        }
    }
    return root;
}

/** @param {FlameNode} node @param {FlameNode} root */
function describeFlameNode({label, places, count, bytes}, root) {
    const placesShown = 4;
    return [label, `${formatCount(count)} live, ${formatBytes(bytes)}, ${formatShare(bytes, root.bytes)} of all`,
        ...[...places].slice(0, placesShown)];
}

/** @param {Entry[]} entries */
function drawFlameGraph(entries) {
    const root = buildFlameTree(entries);
    const graph = element("div", {class: "flame"});
    /** @type {Map<EventTarget | null, FlameNode>} */
    const nodes = new Map();
    let height = 0;

    const place = (/** @type {FlameNode} */ node, /** @type {number} */ depth, /** @type {number} */ left, /** @type {number} */ width) => {
        const colour = node.kind ? `; background: var(--${kindColour(node.kind)}); color: var(--${textColourOn(kindColour(node.kind))})` : "";
        const style = `top: ${depth * FLAME_ROW_HEIGHT}px; left: ${100 * left}%; width: ${100 * width}%${colour}`;
        nodes.set(graph.appendChild(button(node.label, () => zoom(node), {style})), node);
        height = Math.max(height, (depth + 1) * FLAME_ROW_HEIGHT);
    };
    const placeTree = (/** @type {FlameNode} */ node, /** @type {number} */ depth, /** @type {number} */ left, /** @type {number} */ width) => {
        place(node, depth, left, width);
        for (const child of [...node.children.values()].sort((a, b) => b.bytes - a.bytes)) {
            const childWidth = width * child.bytes / node.bytes;
            if (!(childWidth >= FLAME_LEAST_SHARE))
                break;
            placeTree(child, depth + 1, left, childWidth);
            left += childWidth;
        }
    };
    const zoom = (/** @type {FlameNode} */ node) => {
        graph.replaceChildren();
        nodes.clear();
        height = 0;
        const callers = [];
        for (let caller = node.parent; caller; caller = caller.parent)
            callers.unshift(caller);
        callers.forEach((caller, depth) => place(caller, depth, 0, 1));
        placeTree(node, callers.length, 0, 1);
        graph.style.height = `${height}px`;
    };
    zoom(root);
    attachTooltip(graph, ({target}) => {
        const node = nodes.get(target);
        return node ? describeFlameNode(node, root) : [];
    });
    return element("div", {}, [note("Callers are above, and the width is in bytes. Click a frame to zoom."), graph]);
}
