// Two cars, or two versions of one car, side by side.
// A side is a vehicle's assessment. Its `version` narrows it to the runs with one value of a kept column.

const comparedTimes = () => [
  ["ttc_at_warning_s", t("TTC at the warning (s)")],
  ["ttc_at_activation_s", t("TTC at AEBS (s)")],
];

function median(numbers) {
  const sorted = ascending(numbers.filter((value) => value != null));
  return sorted.length ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
}

const difference = (a, b) => (a == null || b == null ? null : b - a);

// Each value of each kept column in which the runs differ.
function versionsOf(runs) {
  const varying = programme.kept.runs.filter((column) => distinct(runs, column).length > 1);
  return varying.flatMap((column) => distinct(runs, column).filter((value) => value != null).sort().map((value) => ({ column, value, name: `${column}=${value}` })));
}

async function comparedSide(name, protocol, vehicleIds, defaultId) {
  const id = chosen(name, [defaultId, ...vehicleIds]);
  const data = await load(programme.vehicleById.get(id).file);
  const all = where(data.runs, { protocol });
  const versions = versionsOf(all);
  const version = versions.find((one) => one.name === route.params.get(`${name}_runs`));
  const letter = name.toUpperCase();
  const vehicleText = (one) => joined([one, vehicleName(one), isChangedSinceSigned(one, protocol) && t("Changed since signed")]);
  const choices = [
    filter(name, t("Vehicle {letter}", { letter }), vehicleIds.map((one) => [one, vehicleText(one)]), id),
    versions.length > 0 && filter(`${name}_runs`, t("Runs of {letter}", { letter }), [[null, t("All")], ...versions.map((one) => [one.name, one.name])], version?.name ?? null),
  ];
  const runs = all.filter((run) => run.status === "valid" && (!version || run[version.column] === version.value));
  return { id, letter, data, version, runs, choices, cases: where(data.cases, { protocol }), label: `${letter}: ${joined([vehicleName(id) || id, version?.value])}` };
}

// A whole vehicle has its published rate. A version has only the median of its valid runs.
function figuresOf(side, row) {
  const runs = ofCase(side.runs, row);
  const [published] = ofCase(side.cases, row);
  const rate = side.version ? median(values(runs, "reduction_rate")) : published?.basis === "not_tested" ? null : published?.reduction_rate;
  return { runs, rate, ...Object.fromEntries(comparedTimes().map(([column]) => [column, median(values(runs, column))])) };
}

// The cases for which a side has a rate, less the FCWS ladders that only repeat AEBS.
function comparedCases(sides) {
  const cases = grouped(sides.flatMap((side) => side.cases), ...CASE_COLUMNS).map(([row]) => ({ ...row, figures: sides.map((side) => figuresOf(side, row)) }));
  const ladders = grouped(cases, "lighting", "system", "scenario", "variant").filter((rows) => rows.some((row) => row.figures.some((one) => one.runs.length)));
  return ladders.map((rows) => rows.filter((row) => row.figures.some((one) => one.rate != null || one.runs.length)).sort((a, b) => a.test_speed_kph - b.test_speed_kph));
}

function comparedScores(sides, protocol) {
  const title = t("Scores");
  if (sides.some((side) => side.version)) {
    return card(title, nothing(t("A score belongs to a whole vehicle. To score each version, give each its own id in the vehicles sheet.")));
  }
  const scoresOf = (side) => where([...side.data.totals, ...side.data.scores], { protocol });
  const rows = grouped(sides.flatMap(scoresOf), "lighting", "system").map(([{ lighting, system }]) => ({
    name: system ? joined([term("lighting", lighting), system]) : t("Total score"),
    scores: sides.map((side) => where(scoresOf(side), { lighting, system })[0]),
  }));
  const scoreColumn = (side, index) => ({
    ...numberColumn(side.label, (row) => row.scores[index]?.points, decimals(2)),
    show: ({ scores: { [index]: score } }) => (score ? [fixed(score.points, 2), h("small", joined([`/ ${plain(score.max_points)}`, !score.finished && t("unfinished")]))] : NONE),
  });
  const columns = [textColumn(t("Score"), "name"), ...sides.map(scoreColumn), numberColumn("B − A", (row) => difference(...row.scores.map((score) => score?.points)), signed)];
  const editions = distinct(sides.flatMap(scoresOf).filter((row) => row.edition), "edition");
  return card(title, table("compared-scores", columns, rows), editions.length > 1 && note(t("They were tested under different editions: {editions}.", { editions: listed(editions) })));
}

// `lines` are the figures to draw for each side, each as [name, text, dash, symbol].
function comparedChart(title, ladder, sides, lines, yaxis) {
  const speeds = values(ladder, "test_speed_kph");
  const traces = sides.flatMap((side, index) => lines.map(([figure, text, dash, symbol]) => {
    const trace = lineSeries(index, joined([text ? side.letter : side.label, text]), speeds, ladder.map((row) => row.figures[index][figure] ?? null));
    if (dash) Object.assign(trace, { connectgaps: true, line: { ...trace.line, dash } }); // a passed case has no times
    trace.marker.symbol = symbol ?? trace.marker.symbol;
    if (index) Object.assign(trace.marker, { symbol: `${trace.marker.symbol}-open`, size: 12, line: { width: 2 } }); // so that A shows through
    return trace;
  })).filter((trace) => trace.y.some((value) => value != null));
  return traces.length > 0 && chart(joined([title, caseName({ ...ladder[0], test_speed_kph: null })]), null, traces, {
    showlegend: true,
    xaxis: axis(t("Test speed (km/h)"), { tickvals: speeds, range: [speeds[0] - 2, speeds.at(-1) + 2], showgrid: false }),
    yaxis,
  }, 240);
}

function ladderCharts(ladder, sides) {
  const times = [["ttc_at_warning_s", term("event", "warning"), "dot", "triangle-up"], ["ttc_at_activation_s", term("event", "activation"), "solid"]];
  return pair(
    comparedChart(t("Rate"), ladder, sides, [["rate"]], axis("", { range: [-0.04, 1.08], dtick: 0.25, tickformat: ".2f" })),
    comparedChart(t("Warning and braking"), ladder, sides, times, axis(t("TTC (s)"), { rangemode: "tozero", hoverformat: ".2f" })),
  );
}

function comparedTable(cases, sides) {
  const both = (figure, head) => sides.map((side, index) => numberColumn(`${head} ${side.letter}`, (row) => row.figures[index][figure], decimals(2)));
  const columns = [
    caseColumn(),
    ...both("rate", t("Rate")),
    numberColumn("B − A", (row) => difference(...values(row.figures, "rate")), signed),
    ...comparedTimes().flatMap(([figure, head]) => both(figure, head)),
  ];
  const how = sentences(t("A time is the median of the case's valid runs."), sides.some((side) => side.version) && t("So is a version's rate."));
  return card(t("Case by case"), note(how), table("compared-cases", columns, cases, { size: 25 }));
}

// The address chooses the case. At first it is the one that both drove with the most different rates.
async function comparedTraces(cases, sides) {
  const gap = (row) => (row.figures.every((one) => one.runs.length) ? Math.abs(difference(...values(row.figures, "rate")) ?? 0) : -1);
  const logged = cases.filter((row) => row.figures.some((one) => one.runs.some((run) => run.attempt == null)));
  if (!logged.length) return null;
  const idOf = (row) => CASE_COLUMNS.slice(1).map((name) => row[name]).join(" ");
  const row = logged.find((one) => idOf(one) === route.params.get("case")) ?? logged.toSorted((a, b) => gap(b) - gap(a))[0];
  const entries = sides.flatMap((side, index) => row.figures[index].runs.map((run, repeat) => ({
    run, data: side.data, name: `${side.letter}: ${runName(run)}`, look: [SERIES[index][0], SERIES[index][1], SERIES[repeat % SERIES.length][2]],
  })));
  return [
    filters(filter("case", t("Case to overlay"), logged.map((one) => [idOf(one), caseName(one)]), idOf(row))),
    await overlayChart(joined([t("Traces"), caseName(row)]), entries),
  ];
}

PAGES.set("compare", async () => {
  const title = t("Compare");
  const byProtocol = grouped(programme.assessments, "protocol").sort((a, b) => b.length - a.length);
  if (!byProtocol.length) return { title, content: [heading(title), nothing(t("There is no score to compare yet."))] };
  const protocols = byProtocol.map(([row]) => row.protocol);
  const protocol = chosen("protocol", protocols);
  const assessments = where(programme.assessments, { protocol });
  const vehicleIds = values(assessments, "vehicle_id");
  const a = await comparedSide("a", protocol, vehicleIds, vehicleIds[0]);
  const sides = [a, await comparedSide("b", protocol, vehicleIds, vehicleIds.find((id) => id !== a.id) ?? a.id)];
  const ladders = comparedCases(sides);
  const cases = ladders.flat();
  return {
    title: joined([title, ...values(sides, "label")]),
    simulated: sides.some((side) => programme.vehicleById.get(side.id).simulated),
    provisional: provisionalOf(assessments.filter((row) => sides.some((side) => side.id === row.vehicle_id))),
    content: [
      h("div.heading", h("h1", title), filters(filter("protocol", t("Protocol"), protocols.map((code) => [code, term("protocol", code)]), protocol), values(sides, "choices"))),
      tiles(sides.map((side) => h("div.tile", h("div.name", side.label), vehicleLink(side.id, protocol), h("div.detail", t("Valid runs: {count}", { count: fixed(side.runs.length) }))))),
      comparedScores(sides, protocol),
      await comparedTraces(cases, sides),
      ladders.filter(([row]) => row.variant === "base").map((ladder) => ladderCharts(ladder, sides)),
      comparedTable(cases, sides),
    ],
  };
});
