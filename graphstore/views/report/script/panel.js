// The panel beside the picture, which answers for a search, a variable or a pair.

const MOST_MATCHES = 30;
const STRONGEST_LISTED = 6;

const paragraph = (...children) => html("p", {}, children);
const quiet = (...children) => html("p", { class: "quiet" }, children);

// A button that selects variables. It is replaced by the answer, which then takes the focus.
function selector(variables, text) {
  const button = html("button", { class: "link" }, text);
  button.onclick = () => {
    selectAndReveal(variables);
    byId("answer").focus({ preventScroll: true });
  };
  return button;
}

const variableSelector = (variable) => selector([variable], data.names[variable]);

// A table of edges, in which `text` gives the words on which to click.
function edgeTable(heading, edges, text) {
  const hasCopulas = edges.some((edge) => edge.copula);
  const row = (edge) =>
    html(
      "tr",
      {},
      html("td", {}, selector([edge.a, edge.b], text(edge))),
      html("td", {}, String(edge.tree)),
      hasCopulas && html("td", { class: "n" }, twoDecimals(edge.copula.tau)),
    );
  const headings = [
    html("th", {}, heading),
    html("th", {}, "tree"),
    hasCopulas && html("th", { class: "n" }, "τ"),
  ];
  return html("table", { id: "edge-table" }, html("tr", {}, headings), edges.map(row));
}

const strongestFirst = (edges) => edges.toSorted((one, other) => strength(other) - strength(one));
const inRun = (vine) => data.runs.length > 1 && quiet(`In ${runTitle(vine.run)}`);

function introduction(vine) {
  const tips = [
    "Click a variable for its Markov blanket and its clusters.",
    "Click an edge for its pair copula.",
    "Shift-click a second variable to see what separates the two.",
    "Drag to pan, and scroll or pinch to zoom.",
  ];
  const strongest = strongestFirst(vine.edges.filter(vine.links)).slice(0, STRONGEST_LISTED);
  const isWeighed = strongest.some((edge) => edge.copula || edge.gain !== null);
  return html(
    "div",
    { class: "on-screen" },
    html(
      "ul",
      {},
      tips.map((tip) => html("li", {}, tip)),
    ),
    html("details", {}, html("summary", {}, "Keys"), paragraph(KEYS_HELP)),
    isWeighed && [
      html("h4", {}, "The strongest edges"),
      inRun(vine),
      edgeTable("pair", strongest, ({ a, b }) => `${data.names[a]} – ${data.names[b]}`),
    ],
  );
}

function searchResults() {
  const found = matchingVariables();
  return [
    html(
      "h3",
      {},
      found.length ? `${counted(found.length, "variable")} found` : "No variable has such a name",
    ),
    html(
      "ul",
      {},
      found.slice(0, MOST_MATCHES).map((variable) => html("li", {}, variableSelector(variable))),
    ),
    found.length > 0 && quiet("Enter selects the first."),
  ];
}

function aboutVariable(vine, variable) {
  const heading = [html("h3", {}, data.names[variable]), inRun(vine)];
  if (!vine.has(variable)) return [heading, paragraph("This run does not have this variable.")];
  const blanket = vine.blanket(variable);
  const members = blanket.map((member, index) => [
    html("span", {}, variableSelector(member), index < blanket.length - 1 && ","),
    " ",
  ]);
  const edges = strongestFirst(vine.edges.filter(({ a, b }) => a === variable || b === variable));
  const clusters = vine.clustersOf(variable).map(({ a, b, given, information }) => {
    const bits = information !== null && html("span", { class: "quiet" }, ` (${information} bits)`);
    return html(
      "li",
      {},
      selector([a, b], namesOf([a, b])),
      given.length > 0 && ` | ${namesOf(given)}`,
      bits,
    );
  });
  const second = html(
    "button",
    { id: "pick-second", "aria-pressed": state.pickingSecond },
    "What separates it from…",
  );
  second.onclick = () => {
    update({ pickingSecond: !state.pickingSecond });
    byId("pick-second").focus({ preventScroll: true });
  };
  return [
    heading,
    paragraph(second),
    state.pickingSecond && paragraph("Now click the second variable in the picture."),
    html("h4", {}, `Markov blanket (${blanket.length})`),
    html("p", { id: "blanket" }, members),
    quiet(
      blanket.length
        ? "Given these, the model makes it independent of all other variables."
        : "The model makes it independent of all other variables.",
    ),
    html("h4", {}, `Edges (${edges.length})`),
    edgeTable("to", edges, ({ a, b }) => data.names[a === variable ? b : a]),
    html("h4", {}, `Clusters of level ${vine.level} (${clusters.length})`),
    html("ul", { id: "clusters" }, clusters),
  ];
}

// The words of `Independence.parts` in truncopt/markov/independence.py.
function separationSentences(vine, a, b) {
  const model = `model at level ${vine.level} (trees: ${vine.level - 1})`;
  const claim = `${data.names[a]} and ${data.names[b]} are independent`;
  const separation = vine.separation(a, b);
  if (separation) {
    const { given, byStructure } = separation;
    const condition = given.length ? `given {${namesOf(given)}}` : "unconditionally";
    const grounds = byStructure
      ? "The cherry tree alone implies it, whatever the pair copulas are."
      : "It rests on edges with the independence copula, not on the cherry tree alone.";
    return [
      paragraph(html("b", {}, `The ${model} implies that ${claim} ${condition}.`)),
      quiet(`${grounds} This is an assumption of the model; no data were tested.`),
    ];
  }
  return quiet(
    "As an edge links them, we can derive no set that separates them. " +
      "That alone does not show that they are dependent.",
  );
}

function pairInVine(vine, a, b) {
  const lacking = [a, b].filter((variable) => !vine.has(variable));
  if (lacking.length) return paragraph(`This run does not have ${namesOf(lacking)}.`);
  const edge = vine.edgeOf(a, b);
  const parts = [edge ? copulaCard(edge) : null, separationSentences(vine, a, b)];
  return html("div", { class: "pair" }, vine.separation(a, b) ? parts.reverse() : parts);
}

function shareSentence(a, b) {
  const trees = allVines().flatMap((vine) => vine.edgeOf(a, b)?.tree ?? []);
  const byTree = [...new Set(trees)]
    .sort(ascending)
    .map((tree) => `${trees.filter((other) => other === tree).length} in tree ${tree}`);
  const [count, all] = [trees.length, data.runs.length];
  const share = `${count} of the ${all} ${data.batchKind} (${percent(count / all)})`;
  return html(
    "p",
    { id: "share" },
    `Linked in ${share}${byTree.length ? ": " : ""}${byTree.join(", ")}.`,
  );
}

function aboutPair(vine, a, b) {
  const heading = html("h3", {}, `${data.names[a]} – ${data.names[b]}`);
  const share = data.batchKind !== null && data.runs.length > 1 && shareSentence(a, b);
  if (data.runs.length === 1) return [heading, pairInVine(vine, a, b)];
  // If this run lacks an edge that the picture shows, another run of the batch shows its copula.
  const example =
    state.overlay === SHARES &&
    !vine.edgeOf(a, b) &&
    allVines().find((other) => other.edgeOf(a, b));
  const shown = [otherVine(), example, vine].filter(Boolean);
  return [
    heading,
    share,
    shown.map((own) => [html("h4", {}, `In ${runTitle(own.run)}`), pairInVine(own, a, b)]),
  ];
}

function panelContent() {
  const [a, b] = state.selected;
  if (state.query) return searchResults();
  if (a === undefined) return introduction(currentVine());
  return b === undefined ? aboutVariable(currentVine(), a) : aboutPair(currentVine(), a, b);
}

listen(ALL_KEYS, () => replaceContent("answer", [panelContent()]));
listen(["selected", "query"], () => byId("answer").scrollTo(0, 0));
