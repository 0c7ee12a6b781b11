// Looks at the report, and uses it, as a user would. Places in a picture are shares of its width and height.

var probe = {
    all: selector => [...document.querySelectorAll(selector)],
    texts: selector => probe.all(selector).map(node => node.textContent),
    rows: selector => probe.all(selector).map(row => [...row.children].map(cell => cell.textContent)),
    painted: () => new Promise(done => requestAnimationFrame(() => setTimeout(done))),

    look: () => ({
        title: document.title,
        text: Object.fromEntries(probe.all("main > [id]").map(node => [node.id, node.textContent])),
        config: probe.texts("#advice .config"),
        elements: probe.all("*").length,
        foreign: probe.all("[src], [href], b").length,
        limits: probe.all(":not([hidden]) > svg .limit").length,
        overflows: document.documentElement.scrollWidth > innerWidth,
    }),

    // Returns the tooltip's lines.
    point(selector, across, down, type = "mousemove") {
        const target = document.querySelector(selector);
        const box = target.getBoundingClientRect();
        const place = {clientX: Math.ceil(box.left) + across * (box.width - 2), clientY: Math.ceil(box.top) + down * (box.height - 2)};
        target.dispatchEvent(new MouseEvent(type, {...place, bubbles: true}));
        return probe.texts("#tooltip div");
    },

    press(selector, label) {
        probe.all(`${selector} button`).find(button => button.textContent === label).click();
        return probe.painted();
    },

    search(query) {
        const field = document.querySelector(".list input");
        field.value = query;
        field.dispatchEvent(new Event("input"));
        return probe.painted();
    },

    async scrollList(share) {
        const scroller = document.querySelector(".scroller");
        scroller.scrollTop = share * scroller.scrollHeight;
        await probe.painted();
    },

    // For each canvas, the share of its top row that has each of these colours of the style sheet.
    colours: (selector, names) => probe.all(selector).map(canvas => {
        const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, 1).data;
        const found = Array.from({length: canvas.width}, (_, x) => pixels[4 * x + 3] < 255 ? "" :
            `#${[...pixels.slice(4 * x, 4 * x + 3)].map(part => part.toString(16).padStart(2, "0")).join("")}`);
        const style = getComputedStyle(canvas);
        return names.map(name => found.filter(colour => colour === style.getPropertyValue(`--${name}`).trim()).length / canvas.width);
    }),
};
