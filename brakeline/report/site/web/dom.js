// Building blocks. Text only ever enters the page as text nodes, never as markup.

function h(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false && child !== ""));
  return element;
}

const part = (id) => document.getElementById(id);
const link = (target, ...children) => h("a", { href: target }, children);
const note = (...children) => h("p.note", children);
const nothing = (...children) => h("p.nothing", children);
const pair = (...children) => h("div.pair", children);
const heading = (title, subtitle, ...actions) =>
  h("div.heading", h("div", h("h1", title), subtitle && h("p.subtitle", subtitle)), h("div.actions", actions));
const section = (title, ...children) => h("section", h("h2", title), children);
const card = (title, ...children) => h("div.card", title && h("h3", title), children);
const unfolded = new Set(); // outlives a redraw
function folded(title, ...children) {
  const toggle = (event) => unfolded[event.target.open ? "add" : "delete"](title);
  return h("details.card", { open: unfolded.has(title), toggle }, h("summary", title), children);
}

const facts = (pairs) => h("dl.facts", pairs.filter(Boolean).map(([name, value]) => h("div", h("dt", name), h("dd", value))));

const tile = (name, value, detail) =>
  h("div.tile", h("div.name", name), h("div.value", value), detail && h("div.detail", detail));
const tiles = (...children) => h("div.tiles", children);

// A tone always comes with a sign and a word, so that colour is never the only cue.
const TONE_SIGNS = { good: "✓", bad: "✕", doubt: "!", idle: "–" };
const badge = (tone, text) => h(`span.badge.${tone}`, h("b", { "aria-hidden": "true" }, TONE_SIGNS[tone]), text);
const callout = (tone, ...children) => h(`div.callout.${tone}`, children);

// `options` are [value, text] pairs. The choice lives in the address, so a filtered page can be shared.
function filter(name, label, options, chosen) {
  const change = (event) => location.assign(hrefWith({ [name]: event.target.value }));
  const items = options.map(([value, text]) => h("option", { value: value ?? "", selected: value === chosen }, text));
  return h("label.filter", h("span", label), h("select", { id: `filter-${name}`, change }, items));
}

// The value that the address asks for, if it is on offer; else the first.
const chosen = (name, values) => values.find((value) => value != null && String(value) === route.params.get(name)) ?? values[0];
const filters = (...children) => h("div.filters", children);
