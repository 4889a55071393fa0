// Panning and zooming the picture, with a mouse, a wheel or fingers.

const picture = byId("picture");
// Scales are in pixels on the screen for each unit of the picture.
const LARGEST_FITTED_SCALE = 1.25;
const LARGEST_SCALE = 4;
const ZOOM_STEP = 1.4;
// A pointer that moves further than this many pixels drags, and does not click.
const CLICK_TOLERANCE = 4;
// The wheel goes on scrolling the page if it did so this many milliseconds ago.
const SCROLLING_PAUSE = 400;

let view = wholePicture;

function setView(box) {
  view = box;
  const { x, y, width, height } = box;
  picture.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
}

const scaleToFit = (box) =>
  Math.min(picture.clientWidth / box.width, picture.clientHeight / box.height);

function centreOn({ x, y }, scale) {
  setView({ x, y, width: picture.clientWidth / scale, height: picture.clientHeight / scale });
}

const showWhole = () =>
  centreOn(wholePicture, Math.min(scaleToFit(wholePicture), LARGEST_FITTED_SCALE));

function panBy(right, down) {
  const scale = scaleToFit(view);
  setView({ ...view, x: view.x - right / scale, y: view.y - down / scale });
}

// Zoom so that the point `fixed` of the picture stays where it is.
function zoomBy(factor, fixed = view) {
  const scale = scaleToFit(view);
  const smallest = Math.min(scaleToFit(wholePicture), 1) / 2;
  const wanted = Math.min(Math.max(scale * factor, smallest), LARGEST_SCALE);
  const [x, y] = ["x", "y"].map(
    (axis) => fixed[axis] + ((view[axis] - fixed[axis]) * scale) / wanted,
  );
  centreOn({ x, y }, wanted);
}

// Bring variables into view, unless they are there already. The scale is at least `smallest`.
function reveal(variables, smallest = 0) {
  const wanted = boxAround(
    variables.map((variable) => boxes[variable]),
    12,
  );
  const both = boxAround([wanted, view], 0);
  const isInView = both.width <= view.width + 1 && both.height <= view.height + 1;
  if (isInView && scaleToFit(view) >= smallest) return;
  centreOn(wanted, Math.max(Math.min(scaleToFit(view), scaleToFit(wanted)), smallest));
}

const pointInPicture = ({ clientX, clientY }) =>
  new DOMPoint(clientX, clientY).matrixTransform(picture.getScreenCTM().inverse());

const pointers = new Map();
let dragged = 0;
const wasDragged = () => dragged > CLICK_TOLERANCE;

picture.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  if (!pointers.size) dragged = 0;
  pointers.set(event.pointerId, event);
});

addEventListener("pointermove", (event) => {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const distance = (one, other) =>
    Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
  const otherFinger = [...pointers.values()].find((pointer) => pointer !== last);
  pointers.set(event.pointerId, event);
  dragged += distance(event, last);
  if (!otherFinger) return panBy(event.clientX - last.clientX, event.clientY - last.clientY);
  zoomBy(
    distance(event, otherFinger) / Math.max(distance(last, otherFinger), 1),
    pointInPicture(otherFinger),
  );
});

for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, (event) => pointers.delete(event.pointerId));
}

let lastPageWheel = -Infinity;

function onWheel(event) {
  if (!picture.contains(event.target) || event.timeStamp - lastPageWheel < SCROLLING_PAUSE) {
    lastPageWheel = event.timeStamp;
    return;
  }
  event.preventDefault();
  zoomBy(ZOOM_STEP ** Math.min(Math.max(-event.deltaY / 100, -1), 1), pointInPicture(event));
}

addEventListener("wheel", onWheel, { passive: false });
byId("zoom-in").onclick = () => zoomBy(ZOOM_STEP);
byId("zoom-out").onclick = () => zoomBy(1 / ZOOM_STEP);
byId("zoom-all").onclick = showWhole;
