// What the picture shows: one run, its differences from another, or the shares of a batch.
//
// Each gives a caption, a legend and lines. A line has a pair `a`, `b`, a `style` from the style
// sheet, a `width`, and a `label` for when it is selected. Its `mark` is shown at other times.

// With more lines than this, marks would hide the picture.
const MOST_MARKED = 70;
// A width has no sign, so a tau below this is written out in the first and the last tree.
const NOTABLY_NEGATIVE = -0.1;

// An edge's strength from 0 to 1. Without a copula, it is the tau of a Gaussian one with its gain.
function strength({ copula, gain }) {
  if (copula) return Math.abs(copula.tau);
  if (gain === null) return 0.25;
  return (2 / Math.PI) * Math.asin(Math.sqrt(1 - 4 ** -Math.max(gain, 0)));
}

const upToLevel = () => `up to ${levelTitle(shownLevel())}`;

function overlayOfRun(vine) {
  const last = vine.level - 1;
  const styleOf = ({ copula, tree }) => {
    if (copula?.family === "indep") return "independent";
    if (tree === 1) return "first";
    return tree === last ? "last" : "between";
  };
  const lines = vine.edges.toReversed().map((edge) => {
    const label = edge.copula ? twoDecimals(edge.copula.tau) : "";
    const inSmallTree = edge.tree === 1 && vine.run.variables.length <= MOST_MARKED / 2;
    const isNegative = edge.copula?.tau < NOTABLY_NEGATIVE && styleOf(edge) !== "between";
    const mark = inSmallTree || isNegative ? label : "";
    return { ...edge, style: styleOf(edge), width: 0.7 + 6 * strength(edge), label, mark };
  });
  const [{ copula, gain }] = vine.edges;
  let note = null;
  if (copula) note = "Widths and numbers show Kendall's τ.";
  else if (gain !== null) note = "A wider edge has a higher gain.";
  const subject = data.runs.length > 1 ? runTitle(vine.run) : "The vine";
  return {
    caption: `${subject} at ${levelTitle(vine.level)}`,
    legend: {
      first: "tree 1",
      between: last > 3 ? `trees 2 to ${last - 1}` : "tree 2",
      last: `tree ${last}`,
      independent: "independence copula",
    },
    note,
    lines,
  };
}

// How a pair's edge differs in structure, in the terms of truncopt/markov/difference.py.
function changeOf(before, after) {
  if (!before) return "gained";
  if (!after) return "lost";
  if (before.tree !== after.tree) return "tree";
  return String(before.given) === String(after.given) ? "same" : "given";
}

function copulaChangeText(before, after) {
  if (!before.copula || !after.copula) return "";
  // Swapping a copula's arguments turns a rotation by 90 degrees into one by 270.
  const rotation =
    before.a === after.a ? after.copula.rotation : (360 - after.copula.rotation) % 360;
  const sameFamily =
    before.copula.family === after.copula.family && before.copula.rotation === rotation;
  const move = twoDecimals(after.copula.tau - before.copula.tau);
  const moved = move === "0.00" ? "" : `τ ${move.startsWith("−") ? "" : "+"}${move}`;
  return `${moved} ${sameFamily ? "" : "F"}`.trim();
}

function overlayOfDifferences(earlier, later) {
  const pairs = new Map([...earlier.byPair, ...later.byPair]);
  const lines = [...pairs.values()].map(({ a, b }) => {
    const [before, after] = [earlier.edgeOf(a, b), later.edgeOf(a, b)];
    const change = changeOf(before, after);
    const label = {
      gained: () => `+${after.tree}`,
      lost: () => `−${before.tree}`,
      tree: () => `${before.tree}→${after.tree}`,
      given: () => `${after.tree}*`,
      same: () => copulaChangeText(before, after),
    }[change]();
    const style = ["tree", "given"].includes(change) ? "moved" : change;
    const width = style === "same" ? 1.2 : 1.8 + 3 * strength(after ?? before);
    return { a, b, style, width, label, mark: pairs.size <= MOST_MARKED ? label : "" };
  });
  return {
    caption: `From ${runTitle(earlier.run)} to ${runTitle(later.run)}, ${upToLevel()}`,
    legend: {
      gained: "gained (+2: in tree 2)",
      lost: "lost (−2: from tree 2)",
      moved: "moved (1→2: to tree 2; 2*: given others)",
      same: "in both (τ: its change; F: another family)",
    },
    note: null,
    lines: lines.sort((one, other) => one.width - other.width),
  };
}

// A share in whole percent, without showing nearly never as 0 or nearly always as 100.
function percent(share) {
  if (share > 0 && share < 0.01) return "<1%";
  return `${Math.min(Math.round(100 * share), share < 1 ? 99 : 100)}%`;
}

function overlayOfShares(vines) {
  const pairs = new Map();
  for (const [key, { a, b }] of vines.flatMap((vine) => [...vine.byPair])) {
    pairs.set(key, { a, b, count: (pairs.get(key)?.count ?? 0) + 1 });
  }
  const shown = [...pairs.values()].filter(({ count }) => count / vines.length >= state.leastShare);
  const rare = counted(pairs.size - shown.length, "pair");
  const lines = shown.map(({ a, b, count }) => {
    const share = count / vines.length;
    const label = percent(share);
    const mark = shown.length <= MOST_MARKED && share >= 0.5 ? label : "";
    return {
      a,
      b,
      style: share < 0.5 ? "seldom" : "often",
      width: 0.6 + 4 * share ** 2,
      label,
      mark,
    };
  });
  return {
    caption: `How often the ${vines.length} ${data.batchKind} link each pair, ${upToLevel()}`,
    legend: { often: "half of the runs or more", seldom: "fewer" },
    note: `A wider edge occurs more often. Left out as too rare: ${rare}.`,
    lines: lines.sort((one, other) => one.width - other.width),
  };
}

function currentOverlay() {
  if (state.overlay === SHARES) return overlayOfShares(allVines());
  return otherVine()
    ? overlayOfDifferences(otherVine(), currentVine())
    : overlayOfRun(currentVine());
}
