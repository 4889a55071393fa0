// Open the page: on the whole picture if its names can be read, and otherwise around one variable.

// A picture that would have to shrink below this scale opens around one variable.
const SMALLEST_WHOLE_SCALE = 0.5;

function bestConnectedVariable() {
  const degrees = data.names.map(() => 0);
  for (const { a, b, tree } of currentVine().edges) {
    if (tree === 1) [a, b].forEach((variable) => degrees[variable]++);
  }
  return degrees.indexOf(Math.max(...degrees));
}

const hub = bestConnectedVariable();
const opensWhole = scaleToFit(wholePicture) >= SMALLEST_WHOLE_SCALE;
if (opensWhole) showWhole();
else centreOn(boxes[hub], LEGIBLE_SCALE);
setTabStop(hub);
update({ ...state, selected: opensWhole ? [] : [hub] });
