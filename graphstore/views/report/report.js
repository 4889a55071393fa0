// The page computes separation itself, as truncopt/markov/separation.py does, because a list of
// every level's independences would be far larger than the links from which they follow. A
// level with independence copulas is left to sparse_vine.js.

// The number of independences that are listed at first.
const PAGE = 100;
const element = (id) => document.getElementById(id);
const runs = JSON.parse(element("graphs").textContent);
let run, level, links, graph, sparseVine, independences, shown;

function graphOf(links) {
  const graph = run.names.map(() => new Set());
  for (const { a, b } of links) {
    graph[a].add(b);
    graph[b].add(a);
  }
  return graph;
}

// The connected component of `start` once the nodes in `removed` are removed, and those of the
// removed nodes that are adjacent to it.
function component(start, removed) {
  const inside = new Set([start]);
  const border = new Set();
  for (const node of inside) {
    for (const next of graph[node]) (removed.has(next) ? border : inside).add(next);
  }
  return [inside, [...border].sort((a, b) => a - b)];
}

// Every pair that is not adjacent in the graph, with a function that gives a smallest set that
// separates it. That is worked out only when it is needed, so a large page opens at once.
function unlinkedPairs() {
  const pairs = [];
  graph.forEach((removed, near) => {
    const known = new Map();
    const separation = (far) => {
      if (known.has(far)) return known.get(far);
      if (sparseVine) known.set(far, sparseVine.separation(near, far));
      else {
        const [inside, given] = component(far, removed);
        for (const node of inside) known.set(node, { given, byStructure: true });
      }
      return known.get(far);
    };
    for (let far = near + 1; far < graph.length; far++) {
      if (!removed.has(far)) pairs.push([near, far, () => separation(far)]);
    }
  });
  return pairs;
}

const listed = (nodes) => nodes.map((node) => run.names[node]).join(", ");

function sentences(a, b) {
  if (a === b) return ["Choose two different variables."];
  const model = `model at level ${level} (trees: ${level - 1})`;
  const claim = `${run.names[a]} and ${run.names[b]} are independent`;
  const isPair = (x, y) => (x === a && y === b) || (x === b && y === a);
  const link = links.find((link) => isPair(link.a, link.b));
  if (!link) {
    const [, , separation] = independences.find(([x, y]) => isPair(x, y));
    const { given, byStructure } = separation();
    const condition = given.length ? `given {${listed(given)}}` : "unconditionally";
    return [
      `The ${model} implies that ${claim} ${condition}.`,
      byStructure
        ? "The cherry tree alone implies it, whatever the pair copulas are."
        : "It rests on edges with the independence copula, not on the cherry tree alone.",
      "This is an assumption of the model; no data were tested.",
    ];
  }
  const denial = run.structure_only
    ? `The cherry tree of the ${model} does not imply`
    : `We cannot derive from the cherry tree and the independence copulas of the ${model}`;
  const gain = link.gain === null ? "" : `, with a gain of ${link.gain} bits`;
  return [
    `${denial} that ${claim} given any set.`,
    `A cluster links them at level ${link.level}${gain}.`,
    "That alone does not show that they are dependent.",
  ];
}

function make(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children); // a string becomes text, never markup
  return made;
}

function showAnswer() {
  const [first, ...rest] = sentences(Number(element("a").value), Number(element("b").value));
  element("answer").replaceChildren(make("p", make("b", first)), make("p", rest.join(" ")));
}

function showList(count = PAGE) {
  const words = element("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const inGiven = element("in-given").checked;
  const found = independences.filter(([a, b, separation]) => {
    if (!words.length) return true;
    const text = listed(inGiven ? [a, b, ...separation().given] : [a, b]).toLowerCase();
    return words.every((word) => text.includes(word));
  });
  const rows = found.slice(0, count).map(([a, b, separation]) => {
    const { given, byStructure } = separation();
    const cells = [listed([a]), listed([b]), given.length ? listed(given) : "(nothing)"];
    if (sparseVine) cells.push(byStructure ? "yes" : "no");
    return make("tr", ...cells.map((text) => make("td", text)));
  });
  element("by-structure").hidden = !sparseVine;
  shown = rows.length;
  element("list").replaceChildren(...rows);
  element("more").hidden = shown === found.length;
  const matching = words.length ? ` Matching: ${found.length}.` : "";
  const cut = shown < found.length ? ` The first ${shown} are shown.` : "";
  element("count").textContent = independences.length
    ? `Implied by the model, not tested: ${independences.length}.${matching}${cut}`
    : "Every pair is linked, so this level implies no independence that we can derive.";
}

function reveal(key, value) {
  for (const part of document.querySelectorAll(`[data-${key}]`)) {
    part.hidden = part.dataset[key] !== value;
  }
}

function showLevel() {
  level = Number(element("level").value);
  const edges = run.links
    .map(([a, b, at, gain, independent]) => ({ a, b, level: at, gain, independent }))
    .filter((edge) => edge.level <= level);
  // An edge with the independence copula links nothing, so its pair always has a separating set.
  links = edges.filter((edge) => !edge.independent);
  const isSparse = links.length < edges.length;
  sparseVine = isSparse ? new SparseVine(run.names.length, edges, run.discrete) : null;
  graph = graphOf(links);
  independences = unlinkedPairs();
  reveal("level", element("level").value);
  showAnswer();
  showList();
}

// Fill a menu with options. The reader's choice is kept if the new options include it.
function fillSelect(select, texts, firstValue, fallback) {
  const kept = texts.indexOf(select.selectedOptions[0]?.textContent);
  select.replaceChildren(...texts.map((text, index) => new Option(text, firstValue + index)));
  select.selectedIndex = kept < 0 ? fallback : kept;
}

function showRun() {
  run = runs[element("run").value];
  const levels = Array.from({ length: run.top - 1 }, (_, i) => `${i + 2} (trees: ${i + 1})`);
  fillSelect(element("level"), levels, 2, levels.length - 1);
  fillSelect(element("a"), run.names, 0, 0);
  fillSelect(element("b"), run.names, 0, run.names.length - 1);
  reveal("run", element("run").value);
  showLevel();
}

element("run").onchange = showRun;
element("level").onchange = showLevel;
element("a").onchange = element("b").onchange = showAnswer;
element("search").oninput = element("in-given").onchange = () => showList();
element("more").onclick = () => showList(shown * 5);
for (const image of document.images) image.onclick = () => image.classList.toggle("full");
showRun();
