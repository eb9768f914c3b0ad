// One vehicle: for each protocol its score, what is left to drive, the grid and the runs.

const correctedNote = () => t("The corrected score also weighs the partial tests, by a second-hand formula. It stands beside the score, and never replaces it.");

function scoreTiles(total, scores) {
  const corrected = (row) => row.corrected_points != null && t("Corrected {corrected_points}", { corrected_points: fixed(row.corrected_points, 2) });
  const unfinished = (row) => !row.finished && t("unfinished");
  const basis = total.points_basis === "provisional" ? t("Provisional") : term("points_basis", total.points_basis);
  return [
    tiles(
      tile(t("Total score"), outOf(total), joined([basis, corrected(total), unfinished(total)])),
      scores.map((row) => tile(joined([term("lighting", row.lighting), row.system]), outOf(row), joined([corrected(row), unfinished(row)]))),
      !total.finished && tile(t("Valid runs left"), runsLeftText(total), reachableText(total)),
    ),
    [total, ...scores].some(corrected) && note(correctedNote()),
  ];
}

function rateChart(cases) {
  const own = cases.filter((row) => row.variant === "base");
  // An FCWS ladder that only repeats AEBS would hide its line.
  const ladders = grouped(own, "system", "scenario").filter((rows) => rows.some((row) => row.basis === "driven"));
  if (!ladders.length) return null;
  const traces = ladders.map((rows, index) => {
    const rate = (row) => (row.basis === "not_tested" ? null : row.reduction_rate);
    const texts = values(rows, (row) => joined([caseName(row), fixed(row.reduction_rate, 2), term("basis", row.basis)]));
    const trace = lineSeries(index, `${rows[0].scenario} ${rows[0].system}`, values(rows, "test_speed_kph"), values(rows, rate), hover(texts));
    // Ladders often lie on one another at 1.00, so later ones are open and larger.
    if (index) Object.assign(trace.marker, { symbol: `${trace.marker.symbol}-open`, size: 10 + 2 * Math.min(index, 3), line: { width: 2 } });
    return trace;
  });
  const speeds = ascending(distinct(own, "test_speed_kph"));
  return chart(joined([t("Rate against speed"), term("lighting", cases[0].lighting)]), null, traces, {
    showlegend: true,
    xaxis: axis(t("Test speed (km/h)"), { tickvals: speeds, range: [speeds[0] - 2, speeds.at(-1) + 2], showgrid: false }),
    yaxis: axis(t("Speed-reduction rate"), { range: [-0.04, 1.08], dtick: 0.25, tickformat: ".2f" }),
  }, 260);
}

function scoreSum(cases, whole) {
  const scoring = cases.filter((row) => row.max_points > 0);
  const bases = Object.keys(TERMS.basis).filter((basis) => sum(where(scoring, { basis }), "points") > 0);
  const earned = (rows, basis) => sum(where(rows, { basis }), "points") || null;
  const lost = (rows) => sum(rows, "max_points") - sum(rows, "points");
  const figures = [
    ...bases.map((basis) => [term("basis", basis), (rows) => earned(rows, basis)]),
    [t("=\u00a0Points"), (rows) => sum(rows, "points")],
    [t("Not earned"), (rows) => (lost(rows) > 1e-9 ? lost(rows) : null)],
    [t("Worth"), (rows) => sum(rows, "max_points")],
  ];
  const ladderColumns = [
    textColumn(t("Scenario"), ([row]) => caseName({ ...row, test_speed_kph: null })),
    ...figures.map(([head, value]) => numberColumn(head, value, decimals(2))),
  ];
  const total = [t("Total"), ...figures.map(([, value]) => fixed(value(scoring), 2))];
  const caseColumns = [
    caseColumn(),
    termColumn(t("Basis"), "basis"),
    numberColumn(t("Runs used"), "runs_used"),
    numberColumn(t("Pre-data (km/h)"), "predata_kph", decimals(1)),
    numberColumn(t("Worth"), "max_points", decimals(3)),
    numberColumn(t("× Rate"), "reduction_rate", decimals(2)),
    numberColumn(t("=\u00a0Points"), "points", decimals(3)),
  ];
  const how = t("A case earns its points times its rate. The sums are not rounded; only what is shown is.");
  const owed = whole.max_points - sum(scoring, "max_points");
  const undriven = owed > 1e-6 && t("A lighting with no run yet holds the other {owed} points.", { owed: fixed(owed, 2) });
  return [
    card(t("How the score adds up"), note(sentences(how, undriven)), table("score-sum", ladderColumns, grouped(scoring, "lighting", "system", "scenario"), { total }), wordsIn(bases.map((basis) => term("basis", basis)))),
    folded(t("Every case"), table("cases", caseColumns, cases, { size: 50 })),
  ];
}

function flagsCard(flags) {
  const columns = [caseColumn(), termColumn(t("Flag"), "flag"), textColumn(t("What happened"), (row) => stored(row.message), { wide: true, show: (row) => sentence(row.message) })];
  return flags.length > 0 && card(t("Flags on the procedure"), table("flags", columns, flags), wordsIn(flags.map((row) => stored(row.message))));
}

function assessment(data, protocol) {
  const [[total], scores, cases, next] = [data.totals, data.scores, data.cases, data.next_runs].map((rows) => where(rows, { protocol }));
  if (!total) return [];
  const lightings = grouped(cases, "lighting");
  const order = { ...numberColumn(t("Order"), "priority"), number: false };
  return [
    scoreTiles(total, scores),
    next.length > 0 && nextRunsCard(t("Left to drive"), "left-to-drive", next, {}, order),
    next[0]?.note && note(sentence(next[0].note)),
    lightings.map((rows) => resultGrid(data, rows)),
    pair(lightings.map(rateChart)),
    scoreSum(cases, total),
    flagsCard(where(data.flags, { protocol })),
  ];
}

PAGES.set("vehicle", async () => {
  const id = route.params.get("id") ?? programme.only?.[0];
  const vehicle = programme.vehicleById.get(id);
  if (!vehicle) return notFound(t("There is no such vehicle."));
  const data = await load(vehicle.file);
  const protocols = grouped(data.runs, "protocol").sort((a, b) => b.length - a.length).map(([run]) => run.protocol);
  const protocol = chosen("protocol", protocols);
  const runs = where(data.runs, { protocol });
  const workbook = new Map(data.workbooks).get(protocol);
  const { fiscal_year, edition } = runs[0] ?? {};
  const about = joined([vehicle.name && id, term("protocol", protocol), fiscal_year && fiscalYear(fiscal_year), edition && t("edition {edition}", { edition })]);
  const tab = (code) => h("a.button", { href: vehicleHref(id, code), "aria-current": code === protocol && "page" }, term("protocol", code));
  const runsCard = protocol === "false_reaction"
    ? [data.false_reaction_verdicts.map(falseReactionCallout), card(t("Runs"), falseReactionRuns(reactionsOf(data), [runColumn(id)]))]
    : card(t("Runs"), table("vehicle-runs", [runColumn(id), startedColumn(), caseColumn(), ...resultColumns()], runs, { size: 10 }));
  return {
    title: joined([vehicle.name ?? id, term("protocol", protocol)]),
    simulated: vehicle.simulated,
    provisional: provisionalOf(where(data.scores, { protocol })),
    content: [
      heading(vehicle.name ?? id, about, protocols.length > 1 && protocols.map(tab), workbook && h("a.button", { href: workbook, download: true }, t("↓ Result sheet (.xlsx)"))),
      signaturesCallout(where(data.signatures, { protocol })),
      assessment(data, protocol),
      runsCard,
      reviewsCard("vehicle-reviews", where(data.reviews, { protocol }), runColumn(id)),
      data.rejects.length > 0 && card(t("Rejected input of this vehicle"), rejectsTable("vehicle-rejects", data.rejects)),
    ],
  };
});
