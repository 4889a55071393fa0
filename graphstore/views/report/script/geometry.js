// Where things are in the picture: the variables' boxes, the edges' curves and their labels.
// The boxes are the same for every run and level, so nothing jumps when the reader switches.

// How far a curve's control point may lie to the side, as a share of its length. The first is best.
const BENDS = [0, 0.16, -0.16, 0.32, -0.32, 0.5, -0.5];
// A short edge may have to go round a long name, which is worth it in a picture of few variables.
const WIDE_BENDS = [0.8, -0.8, 1.2, -1.2, 1.7, -1.7];
const MOST_VARIABLES_FOR_WIDE_BENDS = 40;
const WIDEST_DETOUR = 110;
// The shares of the way along a curve at which it is checked, and at which a label may sit.
const STEPS_ALONG = Array.from({ length: 19 }, (_, step) => (step + 1) / 20);
const LABEL_PLACES = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82];
const CLEARANCE = 16; // A curve is to keep half of this from a box.

const isTall = byId("picture").clientHeight > byId("picture").clientWidth;
const boxes = data.places[isTall ? "tall" : "wide"].map(([x, y], variable) => {
  const [width, height] = data.boxes[variable];
  return { x, y, width, height };
});

// A box is given by its centre and its size.
const meet = (one, other) =>
  2 * Math.abs(one.x - other.x) < one.width + other.width &&
  2 * Math.abs(one.y - other.y) < one.height + other.height;

// The smallest box around these, with a margin.
function boxAround(inner, margin) {
  const [left, right] = [-1, 1].map(
    (side) => side * Math.max(...inner.map((box) => side * box.x + box.width / 2)),
  );
  const [top, bottom] = [-1, 1].map(
    (side) => side * Math.max(...inner.map((box) => side * box.y + box.height / 2)),
  );
  const [width, height] = [right - left + 2 * margin, bottom - top + 2 * margin];
  return { x: (left + right) / 2, y: (top + bottom) / 2, width, height };
}

const wholePicture = boxAround(boxes, 28);
const isInPicture = (box) =>
  2 * Math.abs(box.x - wholePicture.x) + box.width <= wholePicture.width &&
  2 * Math.abs(box.y - wholePicture.y) + box.height <= wholePicture.height;

// A quadratic Bézier curve.
function bentCurve(from, to, bend) {
  const x = (from.x + to.x) / 2 + bend * (to.y - from.y);
  const y = (from.y + to.y) / 2 - bend * (to.x - from.x);
  const along = (t, start, control, end) =>
    (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t ** 2 * end;
  return {
    path: `M${from.x} ${from.y}Q${x} ${y} ${to.x} ${to.y}`,
    boxAt: (t, width, height) => ({
      x: along(t, from.x, x, to.x),
      y: along(t, from.y, y, to.y),
      width,
      height,
    }),
  };
}

const curves = new Map();

// The straightest curve between two variables that passes behind the fewest others, and that the
// edge of the picture does not cut off.
function curveOf(a, b) {
  const key = pairKey(a, b);
  if (curves.has(key)) return curves.get(key);
  const [from, to] = [boxes[Math.min(a, b)], boxes[Math.max(a, b)]];
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const detour = (bend) => (Math.abs(bend) * length) / 2;
  const wide = boxes.length > MOST_VARIABLES_FOR_WIDE_BENDS ? [] : WIDE_BENDS;
  const bends = [...BENDS, ...wide.filter((bend) => detour(bend) <= WIDEST_DETOUR)];
  const region = boxAround([from, to], detour(bends.at(-1)));
  const obstacles = boxes.filter((box) => box !== from && box !== to && meet(box, region));
  let fewest = Infinity;
  for (const bend of bends) {
    const curve = bentCurve(from, to, bend);
    const points = STEPS_ALONG.map((t) => curve.boxAt(t, CLEARANCE, CLEARANCE));
    if (bend !== 0 && !points.every(isInPicture)) continue;
    const hits = obstacles.filter((box) => points.some((point) => meet(point, box))).length;
    if (hits < fewest) curves.set(key, curve);
    fewest = Math.min(fewest, hits);
    if (fewest === 0) break;
  }
  return curves.get(key);
}

// A box on an edge for its label that is clear of those that are `taken`, if there is one.
function labelBox(a, b, text, taken) {
  const candidates = LABEL_PLACES.map((t) => curveOf(a, b).boxAt(t, 6.5 * text.length + 5, 13));
  return candidates.find((box) => !taken.some((other) => meet(box, other)));
}
