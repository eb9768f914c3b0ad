// The plan view of a run, which can be stepped through time.

function turned([x, y], angle_deg) {
  const [cos, sin] = [Math.cos, Math.sin].map((of) => of((angle_deg * Math.PI) / 180));
  return [x * cos - y * sin, x * sin + y * cos];
}

// Where both bodies are at each sample. The instant of contact or closest approach lies between samples, and is added.
function planFrames(trace) {
  const { plan } = trace;
  const heading_deg = (index) => trace.vut_heading_deg?.[index] ?? 0;
  const place = (prefix, index) => [trace[`${prefix}_x_m`][index], trace[`${prefix}_y_m`][index]];
  const frames = trace.time_s
    .map((time_s, index) => ({ time_s, index, nose: place("vut", index), centre: place("target", index), heading_deg: heading_deg(index) }))
    .filter(({ nose, centre }) => [...nose, ...centre].every(Number.isFinite));
  if (!plan) return { frames, first: frames.length - 1 };
  const index = nearest(trace.time_s, plan.time_s);
  const centre = [0, 1].map((part) => (plan.box_m[0][part] + plan.box_m[2][part]) / 2);
  const key = { time_s: plan.time_s, index, nose: plan.bumper_m[3], centre, heading_deg: heading_deg(index), isKey: true };
  const all = [...frames.filter((frame) => Math.abs(frame.time_s - plan.time_s) > 1e-3), key].sort((a, b) => a.time_s - b.time_s);
  return { frames: all, first: all.indexOf(key) };
}

// The bumper line and the target box, carried from the key frame to another.
function planShapes({ bumper_m, box_m }, key, frame) {
  const moved = (points, from, to, angle_deg) => points.map(([x, y]) => turned([x - from[0], y - from[1]], angle_deg)).map(([x, y]) => [x + to[0], y + to[1]]);
  if (frame === key) return [bumper_m, [...box_m, box_m[0]]];
  return [moved(bumper_m, key.nose, frame.nose, frame.heading_deg - key.heading_deg), moved([...box_m, box_m[0]], key.centre, frame.centre, 0)];
}

function planChart(trace, run, cursor) {
  const { plan } = trace;
  const { frames, first } = planFrames(trace);
  if (!frames.length) return null;
  const origin_s = run.start_time_s ?? trace.time_s[0];
  const along = (points, part) => points.map((point) => point[part]);
  const xy = (points) => ({ x: along(points, 0), y: along(points, 1) });

  function view(step) {
    const frame = frames[step];
    const [bumper, box] = plan ? planShapes(plan, frames[first], frame) : [[frame.nose], [frame.centre]];
    const so_far = frames.slice(0, step + 1);
    const path = (name, color, dash) => ({ type: "scatter", mode: "lines", ...xy(values(so_far, name)), line: { color, width: 1.2, dash }, showlegend: false, hoverinfo: "skip" });
    const around = (part, margin_m) => [Math.min(...along([...bumper, ...box], part)) - margin_m, Math.max(...along([...bumper, ...box], part)) + margin_m];
    const isClose = plan && around(0, 0)[1] - around(0, 0)[0] < 8; // further out, the letters would overlap
    const traces = [
      path("nose", BLUE, "dot"),
      path("centre", ORANGE, "dash"),
      {
        type: "scatter", name: plan ? t("Bumper line") : t("Test vehicle"), ...xy(bumper), line: { color: BLUE, width: 2 }, marker: { color: BLUE, size: isClose ? 6 : plan ? 3 : 10 },
        mode: isClose ? "lines+markers+text" : "lines+markers", text: plan ? [..."ABCDEFG"] : [], textposition: "middle left", textfont: { size: 10, color: BLUE }, hoverinfo: "text+x+y",
      },
      {
        type: "scatter", name: plan ? t("Target box") : t("Target"), ...xy(box), mode: plan ? "lines" : "markers", line: { color: ORANGE, width: 2 },
        marker: { color: ORANGE, symbol: "square", size: 10 }, fill: "toself", fillcolor: "rgba(230, 159, 0, 0.3)", hoverinfo: "x+y", hoveron: "points",
      },
    ];
    const ranged = (title, range, more) => axis(title, { zeroline: false, hoverformat: ".2f", range, ...more });
    return [traces, { xaxis: ranged("x (m)", around(0, plan ? 0.8 : 12)), yaxis: ranged("y (m)", around(1, plan ? 0.4 : 8), { scaleanchor: "x" }) }];
  }

  function moment(step) {
    const { time_s, index, isKey } = frames[step];
    const at = `${fixed(time_s - origin_s, 2)} s`;
    if (isKey && run.impact_time_s != null) return t("At contact, {at}", { at });
    if (isKey) return t("At the closest approach: {closest_gap_m} m, at {at}", { closest_gap_m: fixed(run.closest_gap_m, 2), at });
    return joined([at, withUnit(fixed(trace.vut_speed_kph[index], 1), "km/h"), time_s <= run.end_time_s && trace.ttc_s[index] > 0 && `TTC ${fixed(trace.ttc_s[index], 2)} s`]);
  }

  const times_s = frames.map((frame) => frame.time_s - origin_s);
  cursor.elapsed_s ??= times_s[first];
  let step = nearest(times_s, cursor.elapsed_s);
  const readout = h("span", { id: "plan-moment" }, moment(step));
  const figure = chart(t("Plan view"), [readout, t(". The vehicle drives to the right.")], ...view(step), 260);
  const slider = h("input", { type: "range", id: "plan-time", min: 0, max: frames.length - 1, value: step, "aria-label": t("Time"), input: (event) => go(Number(event.target.value)) });
  const go = (wanted) => cursor.move(times_s[Math.max(0, Math.min(frames.length - 1, wanted))]);
  cursor.listen(figure, (elapsed_s) => {
    const wanted = nearest(times_s, elapsed_s);
    if (wanted === step) return;
    step = slider.value = wanted;
    fill(readout, moment(step));
    figure.querySelector(".plot").redraw(...view(step));
  });
  figure.append(h(
    "div.controls",
    control("◀", t("One sample back"), () => go(step - 1)),
    slider,
    control("▶", t("One sample on"), () => go(step + 1)),
    plan && control(run.impact_time_s != null ? t("Contact") : t("Closest"), null, () => go(first)),
  ));
  return figure;
}
