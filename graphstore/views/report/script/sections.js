// The sections below the picture, which follow the run and the level that are chosen.

// The number of independences that are listed at first.
const FIRST_LISTED = 12;
let listedCount = 0;

function listIndependences(count = FIRST_LISTED) {
  const vine = currentVine();
  const pairs = vine.unlinkedPairs();
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const inGiven = byId("in-given").checked;
  const matches = (pair) => {
    const text = namesOf(
      inGiven ? [...pair, ...vine.separation(...pair).given] : pair,
    ).toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const found = words.length ? pairs.filter(matches) : pairs;
  const rows = found.slice(0, count).map(([a, b]) => {
    const { given, byStructure } = vine.separation(a, b);
    const cells = [data.names[a], data.names[b], given.length ? namesOf(given) : "(nothing)"];
    if (vine.isSparse) cells.push(byStructure ? "yes" : "no");
    return html(
      "tr",
      {},
      cells.map((text) => html("td", {}, text)),
    );
  });
  listedCount = rows.length;
  replaceContent("list", rows);
  byId("list").parentElement.hidden = !rows.length;
  byId("by-structure").hidden = !vine.isSparse;
  byId("more").hidden = listedCount === found.length;
  const matching = words.length ? ` Matching: ${found.length}.` : "";
  const cut = listedCount < found.length ? ` The first ${listedCount} are shown.` : "";
  byId("count").textContent = pairs.length
    ? `Implied by the model, not tested: ${pairs.length}.${matching}${cut}`
    : "Every pair is linked, so this level implies no independence that we can derive.";
}

function showSections() {
  const { run, level } = currentVine();
  for (const [key, value] of [
    ["run", state.run],
    ["level", level],
  ]) {
    for (const part of document.querySelectorAll(`[data-${key}]`))
      part.hidden = part.dataset[key] !== String(value);
  }
  const shown = data.runs.length > 1 ? `${run.name}, ${levelTitle(level)}` : levelTitle(level);
  for (const note of document.querySelectorAll(".shown")) note.textContent = shown;
  listIndependences();
}

byId("search").oninput = byId("in-given").onchange = () => listIndependences();
byId("more").onclick = () => listIndependences(5 * listedCount);
for (const image of document.images) {
  image.onclick = () => image.classList.toggle("full");
  image.onkeydown = ({ key }) => key === "Enter" && image.click();
}

listen(["run", "level"], showSections);
