// A run's charts. Time counts from the start of measuring.

const curve = (name, x, y, color, more) => ({ type: "scatter", mode: "lines", name, x, y, line: { color, width: 2 }, ...more });
const timeAxis = (x, more) => axis(t("Time from the start (s)"), { range: [x[0], x.at(-1)], zeroline: false, showgrid: false, showline: true, hoverformat: ".2f", ...more });
const veil = (x0, x1) => ({ type: "rect", yref: "paper", y0: 0, y1: 1, x0, x1, fillcolor: "rgba(255, 255, 255, 0.7)", line: { width: 0 } });

const elapsed = (trace, run) => trace.time_s.map((time_s) => time_s - (run.start_time_s ?? trace.time_s[0]));

// From just before the first warning or braking of these runs to just after the last one's end.
function brakingSpan(runs) {
  const after = (names) => runs.flatMap((run) => names.filter((name) => run[name] != null).map((name) => run[name] - run.start_time_s));
  const onsets_s = after(["fcw_time_s", "aebs_time_s"]);
  return onsets_s.length > 0 && [Math.min(...onsets_s) - 0.3, Math.max(...after(["end_time_s"])) + 0.3];
}

function motionChart(trace, x, events) {
  const marked = events.filter((event) => event.name !== "checked_until");
  const ttc_s = trace.ttc_s.map((value, index) => (x[index] <= events.at(-1)?.elapsed_s ? value : null)); // it means nothing after the end
  const panels = [
    [t("Speed (km/h)"), { rangemode: "tozero", nticks: 6 }],
    [t("Deceleration (m/s²)"), { nticks: 6, autorangeoptions: { include: [-1, 4] } }],
    ttc_s.some((value) => value != null) && [t("TTC (s)"), { range: [0, 5], dtick: 1 }],
  ].filter(Boolean);
  const traces = [
    curve(t("Test vehicle"), x, trace.vut_speed_kph, BLUE),
    curve(t("Target"), x, trace.target_speed_kph, ORANGE, { line: { color: ORANGE, width: 2, dash: "dash" } }),
    curve(t("Deceleration"), x, trace.decel_mps2, BLUE, { yaxis: "y2", showlegend: false }),
    panels[2] && curve("TTC", x, ttc_s, BLUE, { yaxis: "y3", showlegend: false }),
  ].filter(Boolean);
  const share = 1.06 / panels.length;
  const axes = panels.map(([title, more], index) => [
    `yaxis${index ? index + 1 : ""}`,
    axis(title, { ...more, hoverformat: ".2f", domain: [Math.max(0, 1.06 - (index + 1) * share), 1 - index * share] }),
  ]);
  const color = (event) => (event.name === "contact" ? RED : MUTED);
  // Events may lie a few hundredths of a second apart, so their labels take turns at three heights.
  const label = (event, index) => ({
    x: event.elapsed_s, yref: "paper", y: 1, ax: 0, ay: -12 - 16 * (index % 3), text: term("event", event.name),
    xanchor: event.elapsed_s > 0.9 * x.at(-1) ? "right" : "center",
    arrowhead: 0, arrowwidth: 1, arrowcolor: color(event), font: { color: event.name === "contact" ? RED : INK }, bgcolor: "#fff", borderpad: 0,
  });
  const title = panels[2] ? t("Speed, deceleration and TTC") : t("Speed and deceleration");
  return chart(title, t("Deceleration is filtered as it was for measuring"), traces, {
    ...Object.fromEntries(axes),
    xaxis: timeAxis(x, { anchor: `y${panels.length}` }),
    margin: { l: 10, r: 14, t: 56, b: 10 },
    legend: { orientation: "v", x: 0.13, y: 1 - share * 0.42, yanchor: "middle", bgcolor: "rgba(255, 255, 255, 0.8)" },
    hovermode: "x",
    hoversubplots: "axis",
    shapes: marked.map((event) => upright(event.elapsed_s, event.name === "contact" ? "solid" : "dot", color(event))),
    annotations: marked.map(label),
  }, 170 + 140 * panels.length);
}

function checkChart(check, x, series, until_s) {
  const { low_limit, high_limit, lowest, highest } = check;
  const ends = [low_limit, high_limit, lowest, highest].filter((value) => value != null);
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const margin = 0.35 * (most - least) || 1;
  const range = [least - margin, most + margin];
  const traces = [curve(term("check", check.check), x, series, INK, { line: { color: INK, width: 1.3 }, hoverinfo: "x+y" })];
  if (check.worst_s != null) {
    const marker = { color: RED, size: 13, symbol: "circle-open", line: { width: 2.5 } };
    traces.push({ type: "scatter", mode: "markers", x: [check.worst_s], y: [check.measured], marker, showlegend: false, hoverinfo: "x+y" });
  }
  const limits = [low_limit, high_limit].filter((value) => value != null);
  const runUp = ["target_speed", "target_path"].includes(check.check) && check.crossing && t("run-up exempt");
  return chart(`${term("check", check.check)} (${check.unit})`, [verdictBadge(check.verdict), " ", joined([checkLimits(check), runUp])], traces, {
    shapes: [band(low_limit ?? range[0], high_limit ?? range[1]), ...limits.map(level), veil(x[0], 0), veil(until_s, x.at(-1)), upright(0), upright(until_s)],
    xaxis: timeAxis(x, { range: [x[0], Math.min(x.at(-1), until_s + 0.5)], title: undefined, ticksuffix: " s" }),
    yaxis: axis("", { range, zeroline: false, showgrid: false, nticks: 6 }),
  }, 170);
}

// What is left of one channel when another that shows the same motion is taken from it.
function residualChart(residual, run) {
  const x = residual.time_s.map((time_s) => time_s - run.start_time_s);
  const traces = [curve(stored(residual.title), x, residual.values, INK, { line: { color: INK, width: 1.5 }, hoverinfo: "x+y" })];
  return chart(stored(residual.title), t("Sound sensors give a level line"), traces, {
    shapes: [level(0)],
    xaxis: timeAxis(x, { range: [Math.min(0, x[0]), x.at(-1) + 0.1] }),
    yaxis: axis("", { zeroline: false, nticks: 6, hoverformat: ".3f" }),
  }, 210);
}

// The section that shows why a run failed `sensor_agreement`. Other runs have none.
function residualSection(trace, run, checks) {
  const check = checks.find((one) => one.check === "sensor_agreement");
  return trace.residuals?.length > 0 && section(
    t("Where the sensors disagree"),
    check?.detail && note(sentence(check.detail)),
    h("div.thirds", trace.residuals.map((residual) => residualChart(residual, run))),
  );
}

// The speed over the whole recording, with this run's span marked.
function recordingChart(recording, run, caption) {
  const origin_s = run.recording_offset_s == null ? recording.time_s[0] : run.start_time_s - run.recording_offset_s;
  const minutes = (time_s) => (time_s - origin_s) / 60;
  const x = recording.time_s.map(minutes);
  const [x0, x1] = [run.start_time_s, run.end_time_s].map(minutes);
  return chart(t("Where in the recording"), caption, [curve(t("Test vehicle"), x, recording.speed_kph, BLUE, { line: { color: BLUE, width: 1.2 }, hoverinfo: "x+y" })], {
    margin: { l: 4, r: 14, t: 24, b: 4 },
    shapes: [{ type: "rect", yref: "paper", y0: 0, y1: 1, x0, x1, fillcolor: "rgba(230, 159, 0, 0.35)", line: { color: ORANGE, width: 1.5 } }],
    annotations: [{ x: (x0 + x1) / 2, xanchor: x1 > 0.95 * x.at(-1) ? "right" : "center", yref: "paper", y: 1, yanchor: "bottom", showarrow: false, text: t("This run") }],
    xaxis: timeAxis(x, { title: axis(t("Time in the recording (min)")).title }),
    yaxis: axis("km/h", { rangemode: "tozero", nticks: 4, hoverformat: ".1f" }),
  }, 170);
}
