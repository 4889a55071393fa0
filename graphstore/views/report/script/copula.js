// One edge's pair copula: its contours, which explorer.py traced, and its figures.

const familyText = ({ family, rotation }) => {
  if (family === "indep") return "independence";
  return rotation ? `${family} ${rotation}°` : family;
};

function contourPlot({ a, b, copula }) {
  const { paths, units, reach } = data.contours;
  const end = units * reach;
  const ticks = [-2, 0, 2].map((score) => {
    const text = String(score).replace("-", "−");
    return [
      svg("text", { x: units * score, y: end + 26 }, text),
      svg("text", { x: -end - 20, y: 8 - units * score }, text),
    ];
  });
  const attributes = {
    class: "contours",
    role: "img",
    "aria-label": `Contours of the ${familyText(copula)} copula in normal scores`,
    viewBox: `${-end - 72} ${-end - 6} ${2 * end + 78} ${2 * end + 72}`,
  };
  return svg(
    "svg",
    attributes,
    svg("rect", { x: -end, y: -end, width: 2 * end, height: 2 * end }),
    svg("path", { d: paths[copula.contour] }),
    ticks,
    // The note goes into the upper corner that the contours leave empty.
    svg("text", { x: (copula.tau < 0 ? 1 : -1) * (end - 100), y: 28 - end }, "normal scores"),
    svg("text", { y: end + 56 }, data.labels[a]),
    svg("text", { y: -end - 48, transform: "rotate(-90)" }, data.labels[b]),
  );
}

function copulaCard(edge) {
  const { copula } = edge;
  const figures = {
    family: copula && familyText(copula),
    parameters: copula?.parameters,
    "Kendall's τ": copula?.tauText,
    "lower tail": copula?.lowerTail,
    "upper tail": copula?.upperTail,
    "gain (bits)": edge.gain,
  };
  const known = Object.entries(figures).filter(([, value]) => value);
  const list = html(
    "dl",
    {},
    known.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );
  let plot = html("p", { class: "quiet" }, "This run has no pair copulas.");
  if (copula?.contour === null)
    plot = html("p", { class: "quiet" }, "The contours are left out, to keep this file small.");
  else if (copula) plot = contourPlot(edge);
  const given = edge.given.length ? `, given ${namesOf(edge.given)}` : "";
  return [
    html("p", {}, `An edge of tree ${edge.tree}${given}.`),
    html("div", { class: "copula" }, plot, list),
  ];
}
