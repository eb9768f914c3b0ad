// A run's charts. Time counts from the start of measuring.

const curve = (name, x, y, color, more) => ({ type: "scatter", mode: "lines", name, x, y, line: { color, width: 2 }, ...more });
const timeAxis = (x, more) => axis(t("Time from the start (s)", "計測開始からの時間（s）"), { range: [x[0], x.at(-1)], zeroline: false, showgrid: false, showline: true, hoverformat: ".2f", ...more });
const veil = (x0, x1) => ({ type: "rect", yref: "paper", y0: 0, y1: 1, x0, x1, fillcolor: "rgba(255, 255, 255, 0.7)", line: { width: 0 } });

function motionChart(trace, x, events) {
  const marked = events.filter((event) => event.name !== "checked_until");
  const ttc_s = trace.ttc_s.map((value, index) => (x[index] <= events.at(-1)?.elapsed_s ? value : null)); // it means nothing after the end
  const panels = [
    [t("Speed (km/h)", "速度（km/h）"), { rangemode: "tozero", nticks: 6 }],
    [t("Deceleration (m/s²)", "減速度（m/s²）"), { nticks: 6, autorangeoptions: { include: [-1, 4] } }],
    ttc_s.some((value) => value != null) && [t("TTC (s)", "TTC（s）"), { range: [0, 5], dtick: 1 }],
  ].filter(Boolean);
  const traces = [
    curve(t("Vehicle", "試験自動車"), x, trace.vut_speed_kph, BLUE),
    curve(t("Target", "ターゲット"), x, trace.target_speed_kph, ORANGE, { line: { color: ORANGE, width: 2, dash: "dash" } }),
    curve(t("Deceleration", "減速度"), x, trace.decel_mps2, BLUE, { yaxis: "y2", showlegend: false }),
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
  const title = panels[2] ? t("Speed, deceleration and TTC", "速度・減速度・TTC") : t("Speed and deceleration", "速度・減速度");
  return chart(title, t("Deceleration is filtered as it was for measuring", "減速度は計測と同じフィルター処理後の値"), traces, {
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
  const runUp = ["target_speed", "target_path"].includes(check.check) && check.crossing && t("run-up exempt", "加速区間は除く");
  return chart(`${term("check", check.check)} (${check.unit})`, [verdictBadge(check.verdict), " ", joined([checkLimits(check), runUp])], traces, {
    shapes: [band(low_limit ?? range[0], high_limit ?? range[1]), ...limits.map(level), veil(x[0], 0), veil(until_s, x.at(-1)), upright(0), upright(until_s)],
    xaxis: timeAxis(x, { range: [x[0], Math.min(x.at(-1), until_s + 0.5)], title: undefined, ticksuffix: " s" }),
    yaxis: axis("", { range, zeroline: false, showgrid: false, nticks: 6 }),
  }, 170);
}

function planChart(trace, run, origin_s) {
  const { plan } = trace;
  const upTo = (series) => (plan ? series.filter((_, index) => trace.time_s[index] <= plan.time_s) : series);
  const path = (name, prefix, color, dash) =>
    curve(name, upTo(trace[`${prefix}_x_m`]), upTo(trace[`${prefix}_y_m`]), color, { line: { color, width: plan ? 1.2 : 2, dash }, showlegend: !plan, hoverinfo: "skip" });
  const traces = [path(t("Vehicle", "試験自動車"), "vut", BLUE, plan ? "dot" : "solid"), path(t("Target", "ターゲット"), "target", ORANGE, "dash")];
  const layout = { xaxis: axis("x (m)", { zeroline: false, hoverformat: ".2f" }), yaxis: axis("y (m)", { scaleanchor: "x", zeroline: false, hoverformat: ".2f" }) };
  if (!plan) {
    traces.push({ type: "scatter", mode: "markers", x: trace.target_x_m.slice(-1), y: trace.target_y_m.slice(-1), marker: { color: ORANGE, symbol: "square", size: 10 }, showlegend: false });
    const [end_x_m, end_y_m] = [trace.vut_x_m.findLast(Number.isFinite), trace.vut_y_m.findLast(Number.isFinite)];
    Object.assign(layout.xaxis, { range: [end_x_m - 34, end_x_m + 8] });
    Object.assign(layout.yaxis, { range: [end_y_m / 2 - 12, end_y_m / 2 + 12] });
    return chart(t("Plan view", "平面図"), t("The last part of both paths", "試験自動車とターゲットの軌跡（終盤）"), traces, layout, 280);
  }
  const along = (points, index) => points.map((point) => point[index]);
  const box = [...plan.box_m, plan.box_m[0]];
  traces.push(
    curve(t("Bumper line", "近似バンパーライン"), along(plan.bumper_m, 0), along(plan.bumper_m, 1), BLUE, {
      mode: "lines+markers+text", text: [..."ABCDEFG"], textposition: "middle left", textfont: { size: 10, color: BLUE }, marker: { size: 6 }, hoverinfo: "text+x+y",
    }),
    curve(t("Target box", "ターゲット干渉領域"), along(box, 0), along(box, 1), ORANGE, { fill: "toself", fillcolor: "rgba(230, 159, 0, 0.3)", hoverinfo: "x+y", hoveron: "points" }),
  );
  const around = (index, margin_m) => {
    const all = along([...plan.bumper_m, ...plan.box_m], index);
    return [Math.min(...all) - margin_m, Math.max(...all) + margin_m];
  };
  Object.assign(layout.xaxis, { range: around(0, 0.8) });
  Object.assign(layout.yaxis, { range: around(1, 0.4) });
  const at = `${fixed(plan.time_s - origin_s, 2)} s`;
  const caption = run.impact_time_s != null
    ? t(`At contact, ${at}`, `衝突時（${at}）`)
    : t(`At the closest approach: ${fixed(run.closest_gap_m, 2)} m, at ${at}`, `最接近時（${at}、距離 ${fixed(run.closest_gap_m, 2)} m）`);
  return chart(t("Plan view", "平面図"), caption + t(". The vehicle drives to the right.", "。試験自動車は右向きに走行。"), traces, layout, 280);
}
