"""Starting Chromium, and finding where to click in a report's picture."""

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
CENTRE = """selector => {
    const { x, y, width, height } = document.querySelector(selector).getBoundingClientRect();
    return [x + width / 2, y + height / 2];
}"""
ON_EDGE = """selector => {
    const edge = document.querySelector(selector), path = edge.lastChild;
    for (let step = 1; step < 40; step++) {
        const point = path.getPointAtLength(path.getTotalLength() * step / 40);
        const { x, y } = point.matrixTransform(path.getScreenCTM());
        const place = [Math.round(x), Math.round(y)];
        if (edge.contains(document.elementFromPoint(...place))) return place;
    }
    return null;
}"""


def place_of_variable(page, number):
    return page.evaluate(CENTRE, f'[data-variable="{number}"] rect')


def place_of_edge(page, a, b):
    """A point of the screen at which this edge is on top, or None."""
    return page.evaluate(ON_EDGE, f'#edges [data-pair="{min(a, b)} {max(a, b)}"]')
