// Drawing the variables and the edges, and setting off what is selected.

// Names are legible down to this scale.
const LEGIBLE_SCALE = 0.75;

const rectangle = ({ x, y, width, height }, rx) =>
  svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx });

const variableElements = boxes.map((box, variable) => {
  const name = data.names[variable];
  const attributes = {
    class: "variable",
    role: "button",
    tabindex: -1,
    "aria-label": name,
    "data-variable": variable,
  };
  const label = svg("text", { x: box.x, y: box.y }, data.labels[variable]);
  return svg("g", attributes, svg("title", {}, name), rectangle(box, 6), label);
});
replaceContent("variables", variableElements);

let lines = [];

function drawEdges() {
  const overlay = currentOverlay();
  lines = overlay.lines.map((line) => {
    const { a, b, style, width } = line;
    const d = curveOf(a, b).path;
    const title = svg("title", {}, `${data.names[a]} – ${data.names[b]}`);
    const paths = [svg("path", { d, class: "target" }), svg("path", { d, "stroke-width": width })];
    return {
      ...line,
      element: svg("g", { class: `edge ${style}`, "data-pair": pairKey(a, b) }, title, paths),
    };
  });
  replaceContent(
    "edges",
    lines.map((line) => line.element),
  );
  const entries = Object.entries(overlay.legend)
    .filter(([style]) => lines.some((line) => line.style === style))
    .map(([style, meaning]) => {
      const sample = svg("path", {
        class: `edge ${style}`,
        d: "M0 4H30",
        "stroke-width": style === "same" ? 1.2 : 2.5,
      });
      return html("li", {}, svg("svg", { width: 30, height: 8 }, sample), meaning);
    });
  replaceContent("legend", [...entries, overlay.note && html("li", {}, overlay.note)]);
  byId("caption").textContent = overlay.caption;
}

// The variables that answer the reader's question: the matches, a blanket or a conditioning set.
function relatedVariables() {
  if (state.query) return matchingVariables();
  const vine = currentVine();
  const [a, b] = state.selected;
  if (a === undefined || !state.selected.every((variable) => vine.has(variable))) return [];
  return b === undefined ? vine.blanket(a) : (vine.separation(a, b) ?? vine.edgeOf(a, b)).given;
}

function meaningOfOutline() {
  if (state.query) return "a match";
  if (state.selected.length === 1) return "in the Markov blanket";
  return currentVine().separation(...state.selected) ? "in the separating set" : "given";
}

function highlight() {
  const selected = state.query ? [] : state.selected;
  const related = new Set(relatedVariables());
  const isAsking = Boolean(state.query) || selected.length > 0;
  const stands = (variable) => selected.includes(variable) || related.has(variable);
  const isOwn = ({ a, b }) =>
    selected.length > 0 && selected.every((variable) => variable === a || variable === b);
  const ends = new Set(lines.filter(isOwn).flatMap(({ a, b }) => [a, b]));
  variableElements.forEach(({ classList }, variable) => {
    classList.toggle("selected", selected.includes(variable));
    classList.toggle("related", related.has(variable));
    classList.toggle("faded", isAsking && !stands(variable) && !ends.has(variable));
    classList.toggle("absent", !currentVine().has(variable));
  });
  byId("outlined").hidden = !related.size;
  if (related.size) byId("outlined").textContent = meaningOfOutline();
  const taken = [...boxes];
  const labels = [];
  for (const line of lines.toReversed()) {
    const isAmongPair = selected.length === 2 && stands(line.a) && stands(line.b);
    line.element.classList.toggle("selected", selected.length === 2 && isOwn(line));
    line.element.classList.toggle("faded", isAsking && !isOwn(line) && !isAmongPair);
    const text = isAsking ? isOwn(line) && line.label : line.mark;
    const box = text && labelBox(line.a, line.b, text, taken);
    if (!box) continue;
    taken.push(box);
    labels.push(
      svg(
        "g",
        { "data-pair": pairKey(line.a, line.b) },
        rectangle(box, 4),
        svg("text", { x: box.x, y: box.y }, text),
      ),
    );
  }
  replaceContent("edge-labels", labels);
}

// Select variables from outside the picture, and bring them into view with the answer.
function selectAndReveal(variables) {
  select(variables);
  if (variables.length === 1) reveal(variables, LEGIBLE_SCALE);
  if (variables.length === 2) reveal([...variables, ...relatedVariables()]);
}

picture.addEventListener("click", ({ target, shiftKey }) => {
  if (wasDragged()) return;
  const { variable, pair } = target.closest("[data-variable], [data-pair]")?.dataset ?? {};
  if (variable) pick(Number(variable), shiftKey);
  else select(pair ? pair.split(" ").map(Number) : []);
});

listen(VIEW_KEYS, drawEdges);
listen(ALL_KEYS, highlight);
