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
    barSeries(t("Unchanged", "結果が同じ"), [0], [height], GREY, "", {
      ...barLabels([fixed(same) + (cut ? t(" (bar cut)", "（棒は途中省略）") : "")]),
      ...hover([counted(same, "case", "ケース")]),
    }),
    barSeries(t("Changed", "結果が変わる"), changed.map(([bin]) => bin * step), changed.map(([, cases]) => cases), BLUE, "", {
      ...barLabels(changed.map(([, cases]) => fixed(cases))),
      ...hover(changed.map(([bin, cases]) => joined([edges(bin), counted(cases, "case", "ケース")]))),
    }),
  ].map((trace) => ({ ...trace, width: step * 0.85 }));
  const unscored = (bins.find(([bin]) => !bin)?.[1] ?? 0) - same;
  const pointless = unscored > 0 ? t(` Not drawn: ${counted(unscored, "changed case")} worth no points.`, `結果は変わるが配点のない${fixed(unscored)}ケースは含みません。`) : "";
  const gap = { type: "line", x0: -step / 2, x1: step / 2, y0: height * 0.82, y1: height * 0.86, line: { color: "#fff", width: 5 } };
  return chart(
    t("1. Score error per case", "グラフ1：各ケース毎の得点誤差"),
    t(`Each bar holds errors up to its value, in steps of ${plain(step)} points.`, `${plain(step)}点刻み（各棒はその値までの誤差）。`) + pointless,
    traces,
    {
      barmode: "overlay",
      shapes: cut ? [gap] : [],
      xaxis: axis(t("Score error (points)", "得点誤差（点）"), { range: [-reach * step, reach * step], showgrid: false, zeroline: false }),
      yaxis: axis(t("Cases", "ケース数"), { range: [0, Math.max(height, highest) * 1.12], showticklabels: !cut, showgrid: !cut, tickformat: ",d" }),
    },
  );
}

function vehicleErrorChart(vehicles, summary) {
  const ranked = [...vehicles].sort((a, b) => a.score_error - b.score_error).map((row, index) => ({ ...row, rank: index + 1 }));
  const outside = (row) => !row.within_tolerance;
  const points = (name, rows, marker) => ({
    type: "scatter",
    mode: "markers",
    name,
    marker,
    x: values(rows, "rank"),
    y: values(rows, "score_error"),
    customdata: values(rows, (row) => vehicleHref(row.vehicle_id, row.protocol)),
    ...hover(values(rows, (row) => joined([row.vehicle_id, vehicleName(row.vehicle_id), signed(row.score_error)]))),
  });
  const tolerated = summary.tolerated_points;
  const reach = 1.2 * Math.max(tolerated ?? 0.5, summary.worst_error);
  return chart(
    t("2. Score error per vehicle", "グラフ2：車種毎の得点誤差"),
    t("The band is the tolerated error. Select a point to open its vehicle.", "帯は許容誤差です。点を選ぶと車両のページを開きます。"),
    [
      points(t("Within tolerance", "許容誤差内"), ranked.filter((row) => !outside(row)), { color: BLUE, size: 6 }),
      points(t("Outside", "許容誤差超過"), ranked.filter(outside), { color: RED, size: 10, symbol: "diamond" }),
    ],
    {
      showlegend: true,
      shapes: tolerated == null ? [] : [band(-tolerated, tolerated), level(-tolerated), level(tolerated)],
      xaxis: axis(t("Vehicles, in order of error", "車両（得点誤差の順）"), { showticklabels: false, showgrid: false, zeroline: false }),
      yaxis: axis(t("Score error (points)", "得点誤差（点）"), { range: [-reach, reach] }),
    },
  );
}

function runCountChart(vehicles, summary) {
  const sides = [
    [t("Now", "現行"), "runs_current", ORANGE, "y"],
    [term("strategy", summary.strategy), "runs_strategy", BLUE, "y2"],
  ].map(([name, column, color, yaxis]) => ({ name, color, yaxis, mean: summary[`${column}_mean`], counts: tally(vehicles, (row) => row[column]) }));
  const traces = sides.map(({ name, color, yaxis, counts }) => {
    const texts = counts.map(([runs, count]) => joined([name, counted(runs, "run", "回"), counted(count, "vehicle", "台")]));
    return barSeries(name, counts.map(([runs]) => runs), counts.map(([, count]) => count), color, "", { ...hover(texts), yaxis, width: 0.85, showlegend: false });
  });
  const most = Math.max(...traces.flatMap((trace) => trace.y));
  const panel = (domain) => axis(t("Vehicles", "台数"), { domain, range: [0, most * 1.05], ...(most < 5 ? { dtick: 1 } : { nticks: 4 }) });
  const label = ({ name, mean, yaxis }) => ({
    xref: "paper", x: 0, yref: `${yaxis} domain`, y: 1, yanchor: "bottom", showarrow: false,
    text: `<b>${literal(name)}</b>${t(`: ${fixed(mean, 1)} on average`, `：平均${fixed(mean, 1)}回`)}`,
  });
  return chart(t("3. Runs per vehicle, before and after", "グラフ3：車種毎の試験回数"), null, traces, {
    margin: { l: 4, r: 14, t: 24, b: 4 },
    annotations: sides.map(label),
    xaxis: axis(t("Valid runs per vehicle", "1台あたりの試験回数"), { showgrid: false, rangemode: "tozero", zeroline: false, anchor: "y2" }),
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
    ? t("A line is a 95% interval. It is left out where the data cannot support one.", "横線は95%信頼区間です。データが足りない場合は表示しません。")
    : t("These vehicles are too few, or too alike, for an interval.", "台数またはばらつきが足りないため、信頼区間はありません。");
  const yaxis = categoryAxis("", { range: [rows.length - 0.5, -0.7], showline: false });
  return chart(title, caption, [trace], { xaxis: { ...xaxis, rangemode: "tozero" }, yaxis }, 50 + 45 * rows.length);
}

function thresholdChart(title, caption, sweep, column, write, yaxis, shapes = []) {
  const traces = grouped(sweep, "strategy").reverse().map((rows, index) => {
    const texts = values(rows, (row) => joined([`${plain(row.threshold_kph)} km/h`, write(row[column]), `${row.vehicles_within_tolerance} / ${counted(row.vehicles, "vehicle", "台")}`]));
    return lineSeries(index, term("strategy", rows[0].strategy), values(rows, "threshold_kph"), values(rows, column), hover(texts));
  });
  const inRules = distinct(where(sweep, { in_rules: true }), "threshold_kph");
  return chart(title, caption, traces, {
    shapes: [...inRules.map((kph) => upright(kph)), ...shapes],
    xaxis: axis(t("Retest threshold (km/h from pre-data)", "再試験とする事前データとの乖離（km/h）"), { rangemode: "tozero", showgrid: false, zeroline: false }),
    yaxis,
  }, 270);
}

function predataChart(bins) {
  if (!bins.length) return null;
  const x = values(bins, (row) => (row.gap_from_kph + row.gap_to_kph) / 2);
  const traces = [
    barSeries(t("First run gave the case's rate", "1回目が中央値と同じ"), x, values(bins, (row) => row.cases - row.cases_first_differs), BLUE),
    barSeries(t("It did not", "1回目が中央値と異なる"), x, values(bins, "cases_first_differs"), ORANGE, "/"),
  ];
  const highest = Math.max(...values(bins, "cases"));
  return chart(t("First run against pre-data", "1回目の結果と事前データの差"), t("Type C cases: contact on the first run, with pre-data", "類型C（事前データ有・1回目に衝突）のケース"), traces.map((trace) => ({ ...trace, width: 0.9 })), {
    barmode: "stack",
    xaxis: axis(t("Speed reduction less pre-data (km/h)", "速度低減量 − 事前データ（km/h）"), { showgrid: false }),
    yaxis: axis(t("Cases", "ケース数"), highest < 8 ? { dtick: 1 } : {}),
  }, 240);
}

// The car study set its threshold by how far a first run lies from the median.
function medianGapChart(gaps, summary) {
  if (!gaps.length || !summary) return null;
  const bins = tally(gaps, (row) => row.gap_kph, (row) => row.cases);
  const caption = [
    t(`${fixed(summary.cases_off_median)} of ${counted(summary.cases, "first run")} with contact did not give the case's rate.`, `1回目に衝突した${fixed(summary.cases)}ケース中、${fixed(summary.cases_off_median)}ケースが中央値と異なりました。`),
    summary.gap_off_mean_kph != null && t(` They were ${fixed(summary.gap_off_mean_kph, 1)} km/h from it on average.`, `その差は平均${fixed(summary.gap_off_mean_kph, 1)} km/hです。`),
  ];
  const bars = barSeries(t("Cases", "ケース数"), bins.map(([kph]) => kph), bins.map(([, cases]) => cases), BLUE, "", { width: 0.9 });
  return chart(t("First run against the median", "1回目の結果と中央値の差"), caption, [bars], {
    xaxis: axis(t("Speed reduction less the median run's (km/h)", "速度低減量 − 中央値（km/h）"), { showgrid: false }),
    yaxis: axis(t("Cases", "ケース数"), Math.max(...bars.y) < 8 ? { dtick: 1 } : {}),
  }, 240);
}
