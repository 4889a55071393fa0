// The report's data, and what the reader has chosen. Every change goes through `update`.

const data = JSON.parse(byId("data").textContent);
const ALONE = "alone";
const SHARES = "shares";

function openingOverlay() {
  if (data.runs.length === 1) return ALONE;
  if (["subsamples", "groups"].includes(data.batchKind)) return SHARES;
  return data.runs.length === 2 && data.batchKind !== "windows" ? 1 - data.opening : ALONE;
}

const state = {
  run: data.opening,
  // ALONE, SHARES, or the number of the run from which differences are shown.
  overlay: openingOverlay(),
  leastShare: 0.25,
  level: Infinity, // A run is shown whole until the reader chooses a level.
  selected: [], // No variable, one or two.
  pickingSecond: false,
  query: "",
};

// Each listener is called when one of its keys of the state is updated.
const listeners = [];
const VIEW_KEYS = ["run", "overlay", "leastShare", "level"];
const ALL_KEYS = Object.keys(state);
const listen = (keys, listener) => listeners.push({ keys, listener });

function update(changes) {
  Object.assign(state, changes);
  for (const { keys, listener } of listeners) if (keys.some((key) => key in changes)) listener();
}

const select = (selected) => update({ selected, pickingSecond: false, query: "" });

// Select a variable, or add it to the one that is selected.
function pick(variable, asSecond) {
  const [first] = state.selected;
  const isSecond = (asSecond || state.pickingSecond) && first !== undefined && first !== variable;
  select(isSecond ? [first, variable] : [variable]);
}

const vines = new Map();

function vineOf(index) {
  const run = data.runs[index];
  const key = `${index} ${Math.min(state.level, run.top)}`;
  if (!vines.has(key)) vines.set(key, new Vine(run, state.level, data.structureOnly));
  return vines.get(key);
}

const currentVine = () => vineOf(state.run);
const allVines = () => data.runs.map((_, index) => vineOf(index));
// The vine from which differences are shown, or null.
const otherVine = () => (Number.isInteger(state.overlay) ? vineOf(state.overlay) : null);

// The highest level of the runs in the picture, and the level that is shown.
function topLevel() {
  const shown =
    state.overlay === SHARES ? allVines() : [currentVine(), otherVine() ?? currentVine()];
  return Math.max(...shown.map((vine) => vine.run.top));
}
const shownLevel = () => Math.min(state.level, topLevel());

// The variables whose names hold the query: an exact match first, then those that start with it.
function matchingVariables() {
  const query = state.query.trim().toLowerCase();
  const names = data.names.map((name) => name.toLowerCase());
  const rank = (variable) => (names[variable] !== query) + !names[variable].startsWith(query);
  const found = [...names.keys()].filter((variable) => names[variable].includes(query));
  return found.sort((a, b) => rank(a) - rank(b));
}

const namesOf = (variables) => variables.map((variable) => data.names[variable]).join(", ");
// The label of a subsample or a level only repeats the run's name.
const hasOwnLabels = ["windows", "groups"].includes(data.batchKind);
const runTitle = (run) => (hasOwnLabels ? `${run.name} (${run.label})` : run.name);
const levelTitle = (level) => `level ${level} (${counted(level - 1, "tree")})`;
