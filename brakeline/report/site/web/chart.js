// Charts, drawn with Plotly. Colours are Okabe and Ito's; series also differ by symbol, dash or pattern.

const INK = "#14263a", MUTED = "#566578", GRID = "#e6eaef", GREY = "#a9b4c1";
const BLUE = "#0072b2", ORANGE = "#e69f00", RED = "#c24e00", GREEN = "#009e73", PINK = "#cc79a7", SKY = "#56b4e9";
const BAND = "rgba(0, 114, 178, 0.09)";
const SERIES = [
  [BLUE, "circle", "solid", ""],
  [ORANGE, "square", "dash", "/"],
  [GREEN, "diamond", "dot", "."],
  [PINK, "triangle-up", "dashdot", "\\"],
  [INK, "x", "longdash", "x"],
  [SKY, "star", "longdashdot", "-"],
];
const PRINTED_WIDTH_PX = 680; // A4 less its margins and a card's padding

// Plotly reads a subset of HTML in labels, so users' text must pass through here.
const literal = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const values = (rows, value) => rows.map(typeof value === "string" ? (row) => row[value] : value);

function lineSeries(index, name, x, y, more) {
  const [color, symbol, dash] = SERIES[index % SERIES.length];
  return { type: "scatter", mode: "lines+markers", name: literal(name), x, y, line: { color, dash, width: 2 }, marker: { color, symbol, size: 8 }, cliponaxis: false, ...more };
}

function barSeries(name, x, y, color, shape = "", more = {}) {
  const pattern = { shape, bgcolor: color, fgcolor: "#fff", size: 6, solidity: 0.25 };
  return { type: "bar", name: literal(name), x, y, marker: { color, pattern }, cliponaxis: false, ...more };
}

const hover = (texts) => ({ hovertext: texts.map(literal), hoverinfo: "text" });
const barLabels = (texts) => ({ text: texts, textposition: "outside", constraintext: "none", textfont: { color: INK } });
const band = (low, high) => ({ type: "rect", xref: "paper", x0: 0, x1: 1, y0: low, y1: high, fillcolor: BAND, line: { width: 0 }, layer: "below" });
const level = (y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: BLUE, width: 1, dash: "dash" } });
const upright = (x, dash = "dot", color = MUTED) => ({ type: "line", yref: "paper", y0: 0, y1: 1, x0: x, x1: x, line: { color, width: 1.2, dash } });

function axis(title, more) {
  return {
    title: title ? { text: title, standoff: 12, font: { color: MUTED, size: 12 } } : undefined,
    ticklabelstandoff: 4,
    showline: false,
    automargin: true,
    fixedrange: true, // a finger on a chart scrolls the page
    gridcolor: GRID,
    linecolor: GREY,
    zerolinecolor: GREY,
    ...more,
  };
}

const categoryAxis = (title, more) => axis(title, { type: "category", showgrid: false, showline: true, ...more });

// A year without runs keeps its place.
function yearAxis(years) {
  const every = Array.from({ length: years.at(-1) - years[0] + 1 }, (_, index) => String(Number(years[0]) + index));
  return categoryAxis(t("Fiscal year"), { categoryarray: every });
}

// A point whose `customdata` is an address opens it.
function chart(title, caption, traces, layout, height = 300) {
  const plot = h("div.plot", { role: "img", "aria-label": title, style: `height:${height}px` });
  const whole = (some, own) => ({
    height,
    font: { family: getComputedStyle(plot).fontFamily, size: 12, color: INK },
    margin: { l: 4, r: 14, t: 16, b: 4 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: some.filter((trace) => trace.showlegend !== false).length > 1,
    legend: { orientation: "h", x: 0, y: 1.04, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { bgcolor: INK, bordercolor: INK, font: { color: "#fff" }, namelength: -1 },
    dragmode: false,
    ...own,
  });
  const config = { displayModeBar: false, responsive: true, showTips: false, doubleClick: "reset" };
  plot.wanted = layout;
  plot.draw = async () => {
    await Plotly.newPlot(plot, traces, whole(traces, layout), config);
    plot.on("plotly_click", ({ points }) => points[0].customdata && location.assign(points[0].customdata));
    plot.dispatchEvent(new Event("drawn"));
  };
  plot.redraw = (some, own) => plot.data && Plotly.react(plot, some, whole(some, own), config);
  plot.fitTo = (printing) => {
    const width = plot.closest(".pair, .thirds")?.childElementCount > 1 ? PRINTED_WIDTH_PX / 2 - 20 : PRINTED_WIDTH_PX;
    if (plot.data) Plotly.relayout(plot, { width: printing ? width : null, height, "font.size": printing ? 10 : 12 });
  };
  const under = caption && note(caption);
  const saver = (format) => saveButton(format, t("Save as {format}", { format: format.toUpperCase() }), () => plot.data && saveChart(plot, title, under?.textContent ?? "", format));
  return h("figure.card", h("figcaption", h("div.tools", ["png", "svg"].map(saver)), h("h3", title), under), plot);
}

const control = (text, label, click) => h("button.button", { type: "button", title: label, "aria-label": label, click }, text);
const zooms = new Map(); // outlives a redraw

// Lets a chart's time axis be zoomed: by buttons, and with a mouse by dragging. `braking` is a range worth a button.
function zoomable(figure, braking) {
  const plot = figure.querySelector(".plot");
  const id = location.hash + plot.getAttribute("aria-label");
  const [first, last] = plot.wanted.xaxis.range;
  if (!matchMedia("(pointer: coarse)").matches) {
    plot.wanted.dragmode = "zoom";
    plot.wanted.xaxis.fixedrange = false;
  }
  function zoomTo(from, to) {
    const width = Math.min(Math.max(to - from, 0.05), last - first);
    const left = Math.min(Math.max((from + to - width) / 2, first), last - width);
    if (plot.data) Plotly.relayout(plot, { "xaxis.range": [left, left + width] });
  }
  const change = (scale, shift) => () => {
    const [from, to] = plot.layout?.xaxis.range ?? [first, last];
    const [middle, half] = [(from + to) / 2 + shift * (to - from), (scale * (to - from)) / 2];
    zoomTo(middle - half, middle + half);
  };
  plot.addEventListener("drawn", () => {
    if (zooms.has(id)) zoomTo(...zooms.get(id));
    plot.on("plotly_relayout", () => zooms.set(id, [...plot.layout.xaxis.range]));
  });
  figure.append(h(
    "div.controls",
    control("＋", t("Zoom in"), change(0.5, 0)),
    control("－", t("Zoom out"), change(2, 0)),
    control("◀", t("Earlier"), change(1, -0.4)),
    control("▶", t("Later"), change(1, 0.4)),
    braking && control(t("Braking"), null, () => zoomTo(...braking)),
    control(t("Whole run"), null, () => zoomTo(first, last)),
  ));
  return figure;
}

async function drawCharts(root) {
  const plots = [...root.querySelectorAll(".plot")];
  if (plots.length) await load(SETTINGS.plotly);
  for (const plot of plots) if (plot.isConnected) await plot.draw();
}

function releaseCharts(root) {
  for (const plot of root.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
}
