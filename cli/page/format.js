// Numbers as text.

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
    const percent = whole ? Math.round(100 * part / whole) : 0;
    return percent === 0 && part > 0 && whole > 0 ? "<1%" : percent === 100 && part < whole ? ">99%" : `${percent}%`;
}

/** @param {number} milliseconds */
function formatTime(milliseconds) {
    return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${Number((milliseconds / 1000).toFixed(2))} s`;
}

/** @param {number} change @param {(amount: number) => string} format */
function formatChange(change, format) {
    return change ? `${change > 0 ? "+" : "\u2212"}${format(Math.abs(change))}` : "0";
}

/** @param {string} text */
function capitalise(text) {
    return text.charAt(0).toUpperCase() + text.slice(1);
}
