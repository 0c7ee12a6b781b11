// Builds elements. Every string goes in as a text node, so a name from the program is never markup.

const KIB = 1024;
const MIB = 1024 * KIB;

/** @param {number} bytes */
function formatBytes(bytes) {
    const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let unit = 0;
    for (; bytes >= KIB && unit < units.length - 1; unit++)
        bytes /= KIB;
    return `${Number(bytes.toFixed(bytes < 100 ? 1 : 0))} ${units[unit]}`;
}

/** @param {number} count */
function formatCount(count) {
    return count.toLocaleString("en-US");
}

/** @param {number} count @param {string} noun */
function formatCounted(count, noun) {
    return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} part @param {number} whole */
function formatShare(part, whole) {
    return `${whole ? Math.round(100 * part / whole) : 0}%`;
}

/** @param {number} milliseconds */
function formatTime(milliseconds) {
    return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${Number((milliseconds / 1000).toFixed(2))} s`;
}

/** @typedef {Node | string} Content */

/**
 * @template {Element} T
 * @param {T} node @param {Record<string, string | number>} attributes @param {Content[]} children
 */
function fillElement(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes))
        node.setAttribute(name, String(value));
    for (const child of children)
        node.append(child);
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

/** @param {string[]} headings @param {Content[][]} rows */
function table(headings, rows) {
    return element("table", {}, [
        element("tr", {}, headings.map(text => element("th", {}, [text]))),
        ...rows.map(row => element("tr", {}, row.map(cell => element("td", {}, [cell])))),
    ]);
}

/** @param {string[][]} entries the name of a colour in page.css, and its meaning */
function legend(entries) {
    return element("div", {class: "legend"}, entries.map(([colour, text]) =>
        element("span", {}, [element("i", {style: `background: var(--${colour})`}), text])));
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
