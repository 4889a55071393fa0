// Making elements. A string becomes text and never markup, so users' names stay text.

const byId = (id) => document.getElementById(id);

// Set attributes, and add the children. Lists are flattened, and null and false are left out.
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter((child) => child !== null && child !== false));
  return element;
}

const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS(byId("picture").namespaceURI, tag), attributes, children);

function replaceContent(id, children) {
  byId(id).replaceChildren();
  for (const child of children) filled(byId(id), {}, [child]);
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// A number with two decimals, a true minus sign, and no sign before a zero.
const twoDecimals = (value) => value.toFixed(2).replace("-0.00", "0.00").replace("-", "−");
