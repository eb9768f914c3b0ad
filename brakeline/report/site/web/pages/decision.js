// The decision page, for a committee: what to adopt, where the errors come from, and the cars and years behind it.

const predataText = (has) => (has ? t("With pre-data") : t("Without pre-data"));
const strategyColumn = () => termColumn(t("Strategy"), "strategy");
const errorRangeColumn = () => ({ ...numberColumn(t("Judged error"), "judged_worst_error"), show: (row) => span(row.judged_error_min, row.judged_error_max, signed) });
const withinColumn = () => ({
  ...numberColumn(t("Within tolerance"), "vehicles_within_tolerance"),
  show: (row) => (row.vehicles == null ? NONE : `${fixed(row.vehicles_within_tolerance)} / ${fixed(row.vehicles)}`),
});
const intervalText = (row) => row.run_reduction_pct_low != null && span(row.run_reduction_pct_low, row.run_reduction_pct_high, decimals(1));
const savedColumn = () => numberColumn(t("Runs saved"), "run_reduction_pct", percent);
const intervalColumn = (rows) => rows.some(intervalText) && { ...numberColumn(t("Its 95% interval"), "run_reduction_pct_low"), show: (row) => intervalText(row) || NONE };

function optionsCard(verdict, rows) {
  const standing = (row) => {
    if (row.recommended) return ["good", term("standing", "recommended")];
    return row.acceptable ? ["idle", term("standing", "acceptable")] : ["doubt", term("standing", "refused")];
  };
  const ruleOf = (row) => (known("strategy_rule", row.strategy) ? term("strategy_rule", row.strategy) : t("The user's own"));
  const columns = [
    {
      ...strategyColumn(),
      wide: true,
      show: (row) => [term("strategy", row.strategy), h("small", ruleOf(row)), verdict.verdict !== "too_few_vehicles" && h("div", badge(...standing(row)))],
    },
    savedColumn(),
    intervalColumn(rows),
    numberColumn(t("Test days saved a vehicle"), "days_saved_per_vehicle", decimals(1)),
    withinColumn(),
    numberColumn(t("Largest judged error"), "judged_worst_error", decimals(2)),
    numberColumn(t("RMS error"), "score_error_rms", decimals(2)),
    numberColumn(t("Both systems¹"), "full_worst_error", decimals(2)),
    numberColumn(t("Up to²"), "full_error_bound", decimals(2)),
  ];
  const noise = t("Set the RMS error beside the retest noise, {noise}.", { noise: fixed(verdict.retest_noise, 2) });
  const footnotes = sentences(adviceText(verdict, "judged"), noise, t("¹ Uncorrected points, with passes and FCWS cases decided anew. ² The same, if the cases that nobody drove came out at their worst."));
  return card(t("The strategies"), table("options", columns, rows), note(footnotes), wordsIn(footnotes, rows.map(ruleOf)));
}

// A column of worded figures, such as "3 of 12", sorts by the first of them.
function leadingNumber(text) {
  const number = parseFloat(text.replaceAll(",", ""));
  return Number.isNaN(number) ? null : number;
}

// A table that comes worded, in each language, from brakeline/report/what_if/listings.py.
function listingCard(id, inEachLanguage) {
  if (!inEachLanguage) return null;
  const { title, header, lines, note: words, text_columns } = inEachLanguage[route.lang];
  const column = (head, index) => {
    const text = (line) => line[index];
    return index < text_columns ? textColumn(head, text) : { ...numberColumn(head, (line) => leadingNumber(text(line))), show: text, search: text };
  };
  return card(title, table(id, header.map(column), lines, { size: 12 }), note(words));
}

function predataSplit(split, vehicles) {
  const [given, lacking] = ["with", "without"].map((predata) => where(split, { predata })[0]);
  const finding = given && lacking
    ? t("The largest judged error, in points, is {given} among vehicles with pre-data, and {lacking} among those without.", { given: fixed(given.judged_worst_error, 2), lacking: fixed(lacking.judged_worst_error, 2) })
    : given ? t("Every vehicle has pre-data.") : t("No vehicle has pre-data.");
  const traces = [true, false].map((has_predata, index) => vehicleBox(predataText(has_predata), where(vehicles, { has_predata }), SERIES[index][0], (row) => row.judged_error, signed)).filter((trace) => trace.y.length);
  const tolerated = split[0].tolerated_points;
  const columns = [textColumn(t("Vehicles"), (row) => predataText(row.predata === "with")), savedColumn(), withinColumn(), errorRangeColumn()];
  return pair(
    card(t("Split by pre-data"), h("p.lead", finding), table("by-predata", columns, [given, lacking].filter(Boolean)), wordsIn(finding)),
    chart(t("Judged error by pre-data"), t("A point is a vehicle. The band is the tolerated error."), traces, {
      showlegend: false,
      shapes: tolerated == null ? [] : [band(-tolerated, tolerated), level(-tolerated), level(tolerated)],
      xaxis: categoryAxis(""),
      yaxis: axis(t("Score error (points)")),
    }, 250),
  );
}

// A box of quartiles, with every vehicle as a point that opens its page.
function vehicleBox(name, rows, color, value, write) {
  return {
    type: "box", name: literal(`${name} (${counted(rows.length, "vehicle")})`), y: values(rows, value),
    boxpoints: "all", pointpos: 0, jitter: 0.8, hoveron: "points", fillcolor: "rgba(0,0,0,0)", line: { color: GREY, width: 1.2 }, marker: { color, size: 7, opacity: 0.8 },
    customdata: values(rows, (row) => vehicleHref(row.vehicle_id, row.protocol)),
    ...hover(values(rows, (row) => joined([row.vehicle_id, vehicleName(row.vehicle_id), write(value(row))]))),
  };
}

function causeText(row) {
  const [from, to] = [fixed(row.rate_current, 2), fixed(row.rate_strategy, 2)];
  if (row.cause === "speed_dropped") return t("This speed is no longer driven, so its rate of {from} becomes {to}.", { from, to });
  if (row.cause === "other_run") return t("The strategy takes {to}, and the median is {from}.", { to, from });
  const check = row.predata_gap_kph == null
    ? t("No pre-data called for a retest.")
    : t("It was {gap} km/h from the pre-data.", { gap: fixed(Math.abs(row.predata_gap_kph), 1) });
  return sentences(t("The first run gave {to} and the median {from}.", { to, from }), check);
}

// `all` are the outliers of every strategy. Those of the other strategies are named too.
function outliersCard(all, strategy, runs) {
  const outliers = where(all, { strategy });
  const elsewhere = grouped(all.filter((row) => row.strategy !== strategy), "strategy").map((rows) =>
    note(link(hrefWith({ strategy: rows[0].strategy }), t("Outside under {strategy}", { strategy: quoted(rows[0].strategy) })), t(": "), distinct(rows, "vehicle_id").join(t(", "))),
  );
  const worstFirst = outliers.toSorted((a, b) => Math.abs(b.score_error) - Math.abs(a.score_error));
  const runsOf = (row) => ofCase(where(runs, { vehicle_id: row.vehicle_id }), row);
  const columns = [
    { ...vehicleColumn(), show: (row) => [vehicleLink(row.vehicle_id, row.protocol), h("small", predataText(row.has_predata))] },
    { ...numberColumn(t("Its error"), "judged_error"), show: (row) => [signed(row.judged_error), row.judged_on !== "score" && h("small", term("judged_on", row.judged_on))] },
    { ...caseColumn(), show: (row) => (runsOf(row).length ? h("a.wraps", { href: caseHref(runsOf(row)[0]) }, caseName(row)) : caseName(row)) },
    numberColumn(t("From this case"), "score_error", signed),
    textColumn(t("Cause"), causeText, { wide: true }),
    textColumn(t("Runs and rates"), (row) => runsOf(row).map((run) => `${run.run_id} ${fixed(run.reduction_rate, 2)}`).join("; "), {
      show: (row) => runsOf(row).map((run) => h("div.unbroken", link(runHref(run.vehicle_id, run.key), run.run_id), ` ${fixed(run.reduction_rate, 2)}`)),
    }),
  ];
  const cars = grouped(worstFirst, "vehicle_id").map(([row]) => row).sort((a, b) => Math.abs(b.judged_error) - Math.abs(a.judged_error));
  const named = cars.length > 0 && h("p.lead", cars.map((row, index) => [index > 0 && t(", "), vehicleLink(row.vehicle_id, row.protocol), ` (${signed(row.judged_error)})`]));
  const title = t("Vehicles outside the tolerance: {count}", { count: fixed(cars.length) });
  return card(title, named, table("outliers", columns, worstFirst, { size: 6, empty: t("Every finished vehicle is within it.") }), elsewhere);
}

function yearsSideBySide(totals, byYear, vehicles, side) {
  const share = (row) => (100 * row.points) / row.max_points;
  const years = ascending(distinct(totals, "fiscal_year")).map((fiscal_year) => {
    const [all, [study]] = [where(totals, { fiscal_year }), where(byYear, { fiscal_year })];
    const finished = all.filter((row) => row.ladders_finished && row.max_points);
    return { ...study, fiscal_year, finished, unfinished: all.filter((row) => !row.ladders_finished).length, shares: values(finished, share) };
  });
  const ofShares = (head, reduce) => numberColumn(head, ({ shares }) => (shares.length ? reduce(shares) : null), percent);
  const yearColumns = [
    yearColumn(),
    numberColumn(t("Finished vehicles"), (year) => year.finished.length),
    numberColumn(t("Unfinished, left out"), "unfinished"),
    ofShares(t("Lowest score"), (shares) => Math.min(...shares)),
    ofShares(t("Mean"), (shares) => shares.reduce((a, b) => a + b) / shares.length),
    ofShares(t("Highest"), (shares) => Math.max(...shares)),
    savedColumn(),
    errorRangeColumn(),
  ];
  const cars = totals.filter((row) => row.ladders_finished).map((row) => ({ ...where(vehicles, { vehicle_id: row.vehicle_id })[0], ...row }));
  const carColumns = [
    vehicleColumn(),
    yearColumn(),
    textColumn(t("Pre-data"), (row) => (row.has_predata == null ? null : row.has_predata ? t("Yes") : t("No"))),
    numberColumn(t("Score"), "points", decimals(2)),
    numberColumn(t("Out of"), "max_points", plain),
    numberColumn(t("Runs now"), "runs_current"),
    numberColumn(t("With the strategy"), "runs_strategy"),
    numberColumn(t("Judged error"), "judged_error", signed),
  ];
  const boxes = (rowsOf, value, write) => years.filter((year) => rowsOf(year).length).map((year) => ({ ...vehicleBox("", rowsOf(year), BLUE, value, write), name: `${year.fiscal_year}<br>n = ${rowsOf(year).length}` }));
  const [scores, errors] = [boxes((year) => year.finished, share, percent), boxes(({ fiscal_year }) => where(vehicles, { fiscal_year }), (row) => row.judged_error, signed)];
  const layout = (yaxis) => ({ showlegend: false, xaxis: categoryAxis(t("Fiscal year")), yaxis });
  const spread = t("A point is a finished vehicle. A box holds the middle half.");
  return section(
    t("Cars and years side by side"),
    note(t("Scores add both systems. Runs and errors are those of {system} under {strategy}, for the vehicles that were driven under a median-of-three edition.", { system: side.system, strategy: quoted(side.strategy) })),
    pair(
      scores.length > 0 && chart(t("Scores by year"), spread, scores, layout(axis("", { ticksuffix: "%" }))),
      errors.length > 0 && chart(t("Judged errors by year"), spread, errors, layout(axis(t("Score error (points)")))),
    ),
    card(t("Years"), table("years", yearColumns, years)),
    card(t("Each finished vehicle"), table("cars", carColumns, cars, { size: 10 })),
  );
}

const followUp = (data) => [listingCard("follow-up", data.follow_up), listingCard("predata-gaps", data.predata_gaps)];

function everyVerdict(verdicts) {
  const advice = (row) => (row.recommended ? term("strategy", row.recommended) : row.verdict === "none_within" ? t("Keep the present method") : t("Too few vehicles to tell"));
  const columns = [
    { ...protocolColumn(), show: ({ protocol, system }) => link(href("decision", { protocol, system }), term("protocol", protocol)) },
    textColumn(t("System"), "system"),
    textColumn(t("Recommendation"), advice),
    numberColumn(t("Finished vehicles"), "vehicles"),
    numberColumn(t("Unfinished, left out"), "vehicles_left_out"),
  ];
  return verdicts.length > 1 && card(t("Every protocol and system"), table("verdicts", columns, verdicts));
}

// The filters for a protocol and a system, of which `rows` name those on offer.
function subjectFilters(rows) {
  const protocols = distinct(rows, "protocol");
  const protocol = chosen("protocol", protocols);
  const systems = distinct(where(rows, { protocol }), "system");
  const system = chosen("system", systems);
  const elements = [
    filter("protocol", t("Protocol"), protocols.map((code) => [code, term("protocol", code)]), protocol),
    filter("system", t("System"), systems.map((code) => [code, code]), system),
  ];
  return { subject: { protocol, system }, elements };
}

const strategyFilter = (rows, strategy) => filter("strategy", t("Strategy"), rows.map((row) => [row.strategy, term("strategy", row.strategy)]), strategy);

PAGES.set("decision", async () => {
  const title = t("Decision");
  const verdicts = verdictsByEvidence();
  const data = await load(programme.files.study);
  if (!verdicts.length) return { title, simulated: programme.release.simulated, content: [recommendation(null), followUp(data)] };
  const { subject, elements } = subjectFilters(verdicts);
  const [verdict] = where(verdicts, subject);
  const rows = inStrategyOrder(where(programme.findings, subject));
  // A committee's first question is why it cannot simply have one run per case.
  const refused = where(data.outliers, { ...subject, strategy: "single" }).length > 0;
  const strategy = chosen("strategy", [(!refused && verdict.recommended) || "single", ...distinct(rows, "strategy")]);
  const side = { ...subject, strategy };
  const [[row], vehicles] = [where(rows, { strategy }), where(data.vehicles, { ...side, ladders_finished: true })];
  const totals = where(programme.assessments, { protocol: subject.protocol });
  return {
    title,
    simulated: verdict.simulated,
    provisional: provisionalOf([verdict, ...totals]),
    content: [
      h("div.heading", h("h2", title), filters(elements)),
      recommendation(verdict),
      row && [
        optionsCard(verdict, rows),
        listingCard("places", data.places[subject.protocol]),
        h("section", h("div.heading", h("h2", t("Where the errors of {strategy} come from", { strategy: quoted(strategy) })), strategyFilter(rows, strategy)),
          h("p", findingText(row)),
          predataSplit(where(data.split, side), vehicles),
          outliersCard(where(data.outliers, subject), strategy, data.outlier_runs)),
      ],
      yearsSideBySide(totals, where(data.summary, { ...side, scope: "finished" }), vehicles, side),
      followUp(data),
      everyVerdict(verdicts),
    ],
  };
});
