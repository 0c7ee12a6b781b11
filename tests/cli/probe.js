// Looks at the report in each frame as a user would, and leaves what it saw in an output element.

function probe(frame) {
    const page = frame.document;
    const all = selector => [...page.querySelectorAll(selector)];
    const canvas = page.querySelector("canvas");
    const point = (type, across, down) => {
        const box = canvas.getBoundingClientRect();
        const clientX = Math.ceil(box.left) + across * (box.width - 2);
        canvas.dispatchEvent(new frame.MouseEvent(type, {clientX, clientY: Math.ceil(box.top) + down * (box.height - 2)}));
        return all("#tooltip div").map(line => line.textContent);
    };
    const seen = {
        title: page.title,
        text: Object.fromEntries(all("main > [id]").map(node => [node.id, node.textContent])),
        config: all("#advice pre").map(node => node.textContent),
        elements: all("*").length,
        foreign: all("[src], [href], b").length,
        limits: all("svg .limit").length,
    };
    if (canvas) {
        seen.hover = [point("mousemove", 0, 0), point("mousemove", 0.5, 0)];
        for (let clicks = 0; clicks < 3; clicks++)
            point("click", 1, 1);
        seen.zoomed = point("mousemove", 1, 1);
        page.querySelector(".block button").click();
        const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, 1).data.buffer);
        seen.colours = new Set(pixels.filter(pixel => pixel)).size;
    }
    for (const button of all("#overview button").slice(0, 1)) {
        button.click();
        seen.other = page.title;
    }
    return seen;
}

addEventListener("load", () => {
    const seen = [...document.querySelectorAll("iframe")].map(frame => [frame.name, probe(frame.contentWindow)]);
    document.body.appendChild(document.createElement("output")).textContent = JSON.stringify(Object.fromEntries(seen));
});
