// The picture's keys. It is one stop for Tab, and the arrows then move from variable to variable.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAN_STEP = 60;
const KEYS_HELP =
  "In the picture, the arrow keys move between variables, and Enter selects one. With Shift, " +
  "Enter selects a second, and the arrows pan. + and − zoom, 0 shows all, and Escape clears.";

let tabStop = 0;

function setTabStop(variable) {
  variableElements[tabStop].tabIndex = -1;
  variableElements[variable].tabIndex = 0;
  tabStop = variable;
}

// The nearest variable in a direction. A step to the side counts double.
function nextVariable(from, [right, down]) {
  const costs = boxes.map(({ x, y }) => {
    const [across, along] = [x - boxes[from].x, y - boxes[from].y];
    const ahead = across * right + along * down;
    return ahead > 0 ? ahead + 2 * Math.abs(across * down + along * right) : Infinity;
  });
  const least = Math.min(...costs);
  return least === Infinity ? from : costs.indexOf(least);
}

picture.addEventListener("keydown", (event) => {
  const { key, shiftKey } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (key in ARROWS && shiftKey) panBy(...ARROWS[key].map((step) => -PAN_STEP * step));
  else if (key in ARROWS)
    variableElements[nextVariable(tabStop, ARROWS[key])].focus({ preventScroll: true });
  else if (key === "Enter" || key === " ") pick(tabStop, shiftKey);
  else if (key === "+" || key === "=") zoomBy(ZOOM_STEP, boxes[tabStop]);
  else if (key === "-") zoomBy(1 / ZOOM_STEP, boxes[tabStop]);
  else if (key === "0") showWhole();
  else return;
  event.preventDefault();
});

// A listener for focus on the picture itself would make it a stop for Tab too.
byId("frame").addEventListener("focusin", ({ target }) => {
  if (!target.dataset.variable) return;
  setTabStop(Number(target.dataset.variable));
  if (target.matches(":focus-visible")) reveal([tabStop]);
});

byId("explorer").addEventListener("keydown", ({ key }) => {
  if (key === "Escape") select([]);
});

listen(["selected"], () => {
  if (state.selected.length && !picture.contains(document.activeElement))
    setTabStop(state.selected[0]);
});
