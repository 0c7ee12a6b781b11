// Builds elements. Every string goes in as a text node, so a name from the program is never markup.

// In a name, one of these would reverse the text that follows it.
const DIRECTION_OVERRIDE = /[\u202d\u202e]/g;

/** @typedef {Node | string} Content */

/**
 * @template {Element} T
 * @param {T} node @param {Record<string, string | number>} attributes @param {Content[]} children
 */
function fillElement(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes))
        node.setAttribute(name, String(value));
    for (const child of children)
        node.append(typeof child === "string" ? child.replace(DIRECTION_OVERRIDE, "\ufffd") : child);
    return node;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Record<string, string | number>} attributes @param {Content[]} children
 */
function element(tag, attributes = {}, children = []) {
    return fillElement(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {Content[]} children */
function svgElement(tag, attributes, children = []) {
    return fillElement(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} text */
function note(text) {
    return element("p", {class: "faint"}, [text]);
}

/** @param {Content[]} cells */
function tableRow(cells) {
    return element("tr", {}, cells.map(cell => element("td", {}, [cell])));
}

/** @param {string[]} headings @param {Content[][]} rows */
function table(headings, rows) {
    return element("table", {}, [
        element("tr", {}, headings.map(text => element("th", {}, [text]))),
        ...rows.map(tableRow),
    ]);
}

/** @param {string} colour its name in page.css */
function swatch(colour) {
    return element("i", {class: "swatch", style: `background: var(--${colour})`});
}

/** @param {string[][]} entries the name of a colour, and its meaning */
function legend(entries) {
    return element("div", {class: "legend"}, entries.map(([colour, text]) => element("span", {}, [swatch(colour), text])));
}

/** @param {Content} label @param {() => void} action @param {Record<string, string>} attributes */
function button(label, action, attributes = {}) {
    const node = element("button", attributes, [label]);
    node.addEventListener("click", action);
    return node;
}

/**
 * A row of buttons, of which one is pressed.
 * @param {string[]} labels @param {number} pressed @param {(index: number) => void} choose
 */
function tabs(labels, pressed, choose) {
    const press = (/** @type {number} */ index) => buttons.forEach((each, i) => each.setAttribute("aria-pressed", String(i === index)));
    const buttons = labels.map((label, index) => button(label, () => {
        press(index);
        choose(index);
    }));
    press(pressed);
    return element("div", {class: "tabs"}, buttons);
}

/**
 * Adds the first few items to `parent`, and returns the button that adds more.
 * @template T
 * @param {Element} parent @param {T[]} items @param {number} first @param {(item: T) => Node} draw
 */
function appendInBatches(parent, items, first, draw) {
    const laterBatch = 100;
    let shown = 0;
    const add = (/** @type {number} */ count) => {
        parent.append(...items.slice(shown, shown += count).map(draw));
        more.hidden = shown >= items.length;
        more.textContent = more.hidden ? "" : `Show more (${formatCount(items.length - shown)} left)`;
    };
    const more = button("", () => add(laterBatch), {class: "more"});
    add(first);
    return more;
}

/**
 * A table that starts with its first few rows.
 * @template T
 * @param {string[]} headings @param {T[]} items @param {number} first @param {(item: T) => Content[]} drawCells
 */
function longTable(headings, items, first, drawCells) {
    const node = table(headings, []);
    return element("div", {class: "wide"}, [node, appendInBatches(node, items, first, item => tableRow(drawCells(item)))]);
}

/** @param {string} summary @param {string[]} lines which a click shows */
function expandable(summary, lines) {
    return lines.length ? element("details", {}, [element("summary", {}, [summary]), element("pre", {}, [lines.join("\n")])]) : summary;
}

/** @param {string} label @param {string} value @param {string} detail @param {boolean} alarm */
function tile(label, value, detail, alarm = false) {
    return element("div", {class: "tile"}, [label, element("strong", alarm ? {class: "alarm"} : {}, [value]), note(detail)]);
}

/** @param {string} id @param {string} title @param {Content[]} content */
function section(id, title, content) {
    return element("section", {id}, [element("h2", {}, [title]), ...content]);
}

/** @param {string} id */
function elementById(id) {
    return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {Element} target @param {(event: MouseEvent) => string[]} describe gives the lines, or none */
function attachTooltip(target, describe) {
    const tooltip = elementById("tooltip");
    target.addEventListener("mouseleave", () => { tooltip.hidden = true; });
    target.addEventListener("mousemove", anyEvent => {
        const event = /** @type {MouseEvent} */ (anyEvent);
        const lines = describe(event);
        tooltip.replaceChildren(...lines.map(line => element("div", {}, [line])));
        tooltip.hidden = lines.length === 0;
        tooltip.style.left = "0";
        tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20)}px`;
        tooltip.style.top = `${Math.min(event.clientY + 14, innerHeight - tooltip.offsetHeight - 4)}px`;
    });
}
