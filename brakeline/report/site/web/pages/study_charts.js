// The study's charts. The first three follow graphs 1 to 3 of the published night study.

function niceStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((step) => step * power >= least - 1e-12);
}

function tally(rows, binOf, weightOf = () => 1) {
  const counts = new Map();
  for (const row of rows) counts.set(binOf(row), (counts.get(binOf(row)) ?? 0) + weightOf(row));
  return [...counts].sort(([a], [b]) => a - b);
}

// The unchanged cases have a bar of their own. It dwarfs the rest, so it is cut, and says so.
function caseErrorChart(errors, summary) {
  const step = niceStep(Math.max(0.05, ...errors.map((row) => Math.abs(row.score_error))) / 8);
  const binOf = (row) => Math.sign(row.score_error) * Math.ceil(Math.abs(row.score_error) / step - 1e-9) + 0;
  const bins = tally(errors, binOf, (row) => row.cases);
  const changed = bins.filter(([bin]) => bin);
  const same = summary.cases_unchanged;
  const highest = Math.max(0, ...changed.map(([, cases]) => cases));
  const cut = highest > 0 && same > 3 * highest;
  const height = cut ? Math.ceil(highest * 1.5) : same;
  const reach = Math.max(3, ...changed.map(([bin]) => Math.abs(bin))) + 0.7;
  const edges = (bin) => span(...ascending([(bin - Math.sign(bin)) * step, bin * step]), signed);
  const traces = [
    barSeries(t("Unchanged"), [0], [height], GREY, "", {
      ...barLabels([cut ? t("{count} (bar cut)", { count: fixed(same) }) : fixed(same)]),
      ...hover([counted(same, "case")]),
    }),
    barSeries(t("Changed"), changed.map(([bin]) => bin * step), changed.map(([, cases]) => cases), BLUE, "", {
      ...barLabels(changed.map(([, cases]) => fixed(cases))),
      ...hover(changed.map(([bin, cases]) => joined([edges(bin), counted(cases, "case")]))),
    }),
  ].map((trace) => ({ ...trace, width: step * 0.85 }));
  const unscored = (bins.find(([bin]) => !bin)?.[1] ?? 0) - same;
  const pointless = unscored > 0 ? t("Changed cases that earn no points are not drawn: {count}.", { count: fixed(unscored) }) : "";
  const gap = { type: "line", x0: -step / 2, x1: step / 2, y0: height * 0.82, y1: height * 0.86, line: { color: "#fff", width: 5 } };
  return chart(
    t("1. Score error per case"),
    sentences(t("Each bar holds errors up to its value, in steps of {step} points.", { step: plain(step) }), pointless),
    traces,
    {
      barmode: "overlay",
      shapes: cut ? [gap] : [],
      xaxis: axis(t("Score error (points)"), { range: [-reach * step, reach * step], showgrid: false, zeroline: false }),
      yaxis: axis(t("Cases"), { range: [0, Math.max(height, highest) * 1.12], showticklabels: !cut, showgrid: !cut, tickformat: ",d" }),
    },
  );
}

function vehicleErrorChart(vehicles, summary) {
  const ranked = [...vehicles].sort((a, b) => a.judged_error - b.judged_error).map((row, index) => ({ ...row, rank: index + 1 }));
  const outside = (row) => !row.within_tolerance;
  const points = (name, rows, marker) => ({
    type: "scatter",
    mode: "markers",
    name,
    marker,
    x: values(rows, "rank"),
    y: values(rows, "judged_error"),
    customdata: values(rows, (row) => vehicleHref(row.vehicle_id, row.protocol)),
    ...hover(values(rows, (row) => joined([row.vehicle_id, vehicleName(row.vehicle_id), signed(row.judged_error)]))),
  });
  const tolerated = summary.tolerated_points;
  const reach = 1.2 * Math.max(tolerated ?? 0.5, summary.judged_worst_error);
  return chart(
    t("2. Score error per vehicle"),
    sentences(t("A point is a vehicle's judged error."), t("The band is the tolerated error. Select a point to open its vehicle.")),
    [
      points(t("Within the tolerance"), ranked.filter((row) => !outside(row)), { color: BLUE, size: 6 }),
      points(t("Outside the tolerance"), ranked.filter(outside), { color: RED, size: 10, symbol: "diamond" }),
    ],
    {
      showlegend: true,
      shapes: tolerated == null ? [] : [band(-tolerated, tolerated), level(-tolerated), level(tolerated)],
      xaxis: axis(t("Vehicles, in order of error"), { showticklabels: false, showgrid: false, zeroline: false }),
      yaxis: axis(t("Score error (points)"), { range: [-reach, reach] }),
    },
  );
}

function runCountChart(vehicles, summary) {
  const sides = [
    [t("As now"), "runs_current", ORANGE, "y"],
    [term("strategy", summary.strategy), "runs_strategy", BLUE, "y2"],
  ].map(([name, column, color, yaxis]) => ({ name, color, yaxis, mean: summary[`${column}_mean`], counts: tally(vehicles, (row) => row[column]) }));
  const traces = sides.map(({ name, color, yaxis, counts }) => {
    const texts = counts.map(([runs, count]) => joined([name, counted(runs, "run"), counted(count, "vehicle")]));
    return barSeries(name, counts.map(([runs]) => runs), counts.map(([, count]) => count), color, "", { ...hover(texts), yaxis, width: 0.85, showlegend: false });
  });
  const most = Math.max(...traces.flatMap((trace) => trace.y));
  const panel = (domain) => axis(t("Number of vehicles"), { domain, range: [0, most * 1.05], ...(most < 5 ? { dtick: 1 } : { nticks: 4 }) });
  const label = ({ name, mean, yaxis }) => ({
    xref: "paper", x: 0, yref: `${yaxis} domain`, y: 1, yanchor: "bottom", showarrow: false,
    text: `<b>${literal(name)}</b>${t(": {mean} on average", { mean: fixed(mean, 1) })}`,
  });
  return chart(t("3. Runs per vehicle, before and after"), null, traces, {
    margin: { l: 4, r: 14, t: 24, b: 4 },
    annotations: sides.map(label),
    xaxis: axis(t("Valid runs per vehicle"), { showgrid: false, rangemode: "tozero", zeroline: false, anchor: "y2" }),
    yaxis: panel([0.58, 1]),
    yaxis2: panel([0, 0.42]),
  }, 280);
}

function intervalChart(title, rows, column, write, xaxis) {
  const away = (end, sign) => values(rows, (row) => (row[`${column}_${end}`] == null ? null : sign * (row[`${column}_${end}`] - row[column])));
  const interval = (row) => joined([write(row[column]), row[`${column}_low`] != null && span(row[`${column}_low`], row[`${column}_high`], write)]);
  const trace = {
    type: "scatter",
    mode: "markers+text",
    x: values(rows, column),
    y: values(rows, (row) => term("strategy", row.strategy)),
    text: values(rows, (row) => write(row[column])),
    textposition: "top center",
    cliponaxis: false,
    marker: { color: BLUE, size: 10 },
    error_x: { type: "data", array: away("high", 1), arrayminus: away("low", -1), color: BLUE, thickness: 1.5, width: 4 },
    ...hover(values(rows, interval)),
  };
  const caption = rows.some((row) => row[`${column}_low`] != null)
    ? t("A line is a 95% interval. It is left out where the data cannot support one.")
    : t("These vehicles are too few, or too alike, for an interval.");
  const yaxis = categoryAxis("", { range: [rows.length - 0.5, -0.7], showline: false });
  return chart(title, caption, [trace], { xaxis: { ...xaxis, rangemode: "tozero" }, yaxis }, 50 + 45 * rows.length);
}

function thresholdChart(title, caption, sweep, column, write, yaxis, shapes = []) {
  const traces = grouped(sweep, "strategy").reverse().map((rows, index) => {
    const texts = values(rows, (row) => joined([`${plain(row.threshold_kph)} km/h`, write(row[column]), `${row.vehicles_within_tolerance} / ${counted(row.vehicles, "vehicle")}`]));
    return lineSeries(index, term("strategy", rows[0].strategy), values(rows, "threshold_kph"), values(rows, column), hover(texts));
  });
  const inRules = distinct(where(sweep, { in_rules: true }), "threshold_kph");
  return chart(title, caption, traces, {
    shapes: [...inRules.map((kph) => upright(kph)), ...shapes],
    xaxis: axis(t("Retest threshold (km/h from pre-data)"), { rangemode: "tozero", showgrid: false, zeroline: false }),
    yaxis,
  }, 270);
}

function predataChart(bins) {
  if (!bins.length) return null;
  const x = values(bins, (row) => (row.gap_from_kph + row.gap_to_kph) / 2);
  const traces = [
    barSeries(t("First run gave the case's rate"), x, values(bins, (row) => row.cases - row.cases_first_differs), BLUE),
    barSeries(t("It did not"), x, values(bins, "cases_first_differs"), ORANGE, "/"),
  ];
  const highest = Math.max(...values(bins, "cases"));
  return chart(t("First run against pre-data"), t("Type C cases: contact on the first run, with pre-data"), traces.map((trace) => ({ ...trace, width: 0.9 })), {
    barmode: "stack",
    xaxis: axis(t("Speed reduction less pre-data (km/h)"), { showgrid: false }),
    yaxis: axis(t("Cases"), highest < 8 ? { dtick: 1 } : {}),
  }, 240);
}

// The car study set its threshold by how far a first run lies from the median.
function medianGapChart(gaps, summary) {
  if (!gaps.length || !summary) return null;
  const bins = tally(gaps, (row) => row.gap_kph, (row) => row.cases);
  const caption = sentences(
    t("Of {cases} first runs with contact, {count} did not give the case's rate.", { cases: fixed(summary.cases), count: fixed(summary.cases_off_median) }),
    summary.gap_off_mean_kph != null && t("They were {gap} km/h from it on average.", { gap: fixed(summary.gap_off_mean_kph, 1) }),
  );
  const bars = barSeries(t("Cases"), bins.map(([kph]) => kph), bins.map(([, cases]) => cases), BLUE, "", { width: 0.9 });
  return chart(t("First run against the median"), caption, [bars], {
    xaxis: axis(t("Speed reduction less the median run's (km/h)"), { showgrid: false }),
    yaxis: axis(t("Cases"), Math.max(...bars.y) < 8 ? { dtick: 1 } : {}),
  }, 240);
}
