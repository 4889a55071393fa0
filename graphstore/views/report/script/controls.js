// The menus, the slider and the search box. Each updates the state, and shows it.

function fillMenu(id, options, chosen) {
  replaceContent(
    id,
    options.map(([value, text]) => new Option(text, value)),
  );
  byId(id).value = chosen;
}

function showViewControls() {
  byId("run").value = byId("time").value = state.run;
  byId("time").setAttribute("aria-valuetext", runTitle(data.runs[state.run]));
  const overlays = [[ALONE, "this run alone"]];
  if (data.batchKind) overlays.push([SHARES, "how often edges occur"]);
  data.runs.forEach((run, index) => overlays.push([index, `changes from ${run.name}`]));
  fillMenu("overlay", overlays, state.overlay);
  byId("least-share-label").hidden = state.overlay !== SHARES;
  const levels = Array.from({ length: topLevel() - 1 }, (_, index) => index + 2);
  fillMenu(
    "level",
    levels.map((level) => [level, `${level} (${counted(level - 1, "tree")})`]),
    shownLevel(),
  );
  // A button that is really disabled would drop the keyboard's focus.
  byId("level-down").setAttribute("aria-disabled", shownLevel() === 2);
  byId("level-up").setAttribute("aria-disabled", shownLevel() === topLevel());
}

function showSelectionControls() {
  [byId("a").value, byId("b").value] = [state.selected[0] ?? "", state.selected[1] ?? ""];
  if (!state.query) byId("find").value = "";
}

function chooseLevel(level) {
  update({ level: level >= topLevel() ? Infinity : Math.max(level, 2) });
}

function chooseRun(run) {
  // Of two runs that are compared, choosing the other turns the comparison round.
  const isSwap = data.runs.length === 2 && run === state.overlay;
  update({ run, overlay: isSwap ? state.run : state.overlay });
}

const variableOptions = [["", "(none)"], ...data.names.entries()];
fillMenu("a", variableOptions, "");
fillMenu("b", variableOptions, "");
fillMenu(
  "run",
  data.runs.map((run, index) => [index, runTitle(run)]),
  state.run,
);

byId("run").onchange = byId("time").oninput = ({ target }) => chooseRun(Number(target.value));
byId("overlay").onchange = ({ target: { value } }) =>
  update({ overlay: [ALONE, SHARES].includes(value) ? value : Number(value) });
byId("least-share").onchange = ({ target }) => update({ leastShare: Number(target.value) });
byId("level").onchange = ({ target }) => chooseLevel(Number(target.value));
byId("level-down").onclick = () => chooseLevel(shownLevel() - 1);
byId("level-up").onclick = () => chooseLevel(shownLevel() + 1);

byId("a").onchange = byId("b").onchange = () => {
  const chosen = [byId("a").value, byId("b").value];
  selectAndReveal([...new Set(chosen.filter(Boolean).map(Number))]);
  // The menus stay as the reader set them, so that the arrow keys can pass through any choice.
  [byId("a").value, byId("b").value] = chosen;
};

byId("find").oninput = ({ target }) => update({ query: target.value });
byId("find").onkeydown = ({ key }) => {
  if (key === "Enter" && state.query) selectAndReveal(matchingVariables().slice(0, 1));
};

// The findings describe the whole of the run on which the report opens.
for (const mention of document.querySelectorAll("[data-select]")) {
  mention.onclick = () => {
    update({ run: data.opening, overlay: openingOverlay(), level: Infinity });
    selectAndReveal(mention.dataset.select.trim().split(" ").map(Number));
  };
}

listen(VIEW_KEYS, showViewControls);
listen(["selected"], showSelectionControls);
