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
  total[1 + bases.length] = fixed(whole.points, 2); // the published score, and not a sum of our own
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
  const columns = [caseColumn(), termColumn(t("Flag"), "flag"), sentenceColumn(t("What happened"), "message")];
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

// On paper the page is a report to hand over, which must say by itself what it is about.
function reportHead(vehicle, runs, isSigned) {
  const days = distinct(runs, "started_at").map((moment) => moment.slice(0, 10)).sort();
  const [kept] = programme.withVehicleFacts([{ vehicle_id: vehicle.vehicle_id }]);
  const count = (status) => `${term("verdict", status)} ${fixed(where(runs, { status }).length)}`;
  return h("div.card.on-paper", { id: "report-head" }, h("h3", t("Test report: autonomous emergency braking")), facts([
    [t("Vehicle"), joined([vehicle.vehicle_id, vehicle.name, ...programme.kept.vehicles.map((name) => kept[name])])],
    days.length > 0 && [t("Driven"), joined([days[0] === days.at(-1) ? days[0] : span(days[0], days.at(-1), String), listed(distinct(runs, "track").filter(Boolean))])],
    [t("Runs"), joined(["valid", "foul", "unverified"].map(count))],
    [t("Results of"), joined([inJapan(programme.release.created_at), programme.release.release_id])],
    !isSigned && [t("Signature"), t("Not signed")],
  ]));
}

PAGES.set("vehicle", async () => {
  const id = route.params.get("id") ?? programme.only?.[0];
  const vehicle = programme.vehicleById.get(id);
  if (!vehicle) return notFound(t("There is no such vehicle."));
  const data = await load(vehicle.file);
  const protocols = grouped(data.runs, "protocol").sort((a, b) => b.length - a.length).map(([run]) => run.protocol);
  protocols.push(...distinct(data.signatures, "protocol").filter((code) => !protocols.includes(code))); // signed, and all its runs are gone
  const protocol = chosen("protocol", protocols);
  const runs = where(data.runs, { protocol });
  const workbook = new Map(data.workbooks).get(protocol);
  const { fiscal_year, edition } = runs[0] ?? {};
  const about = joined([vehicle.name && id, term("protocol", protocol), fiscal_year && fiscalYear(fiscal_year), edition && t("edition {edition}", { edition })]);
  const tab = (code) => h("a.button", { href: vehicleHref(id, code), "aria-current": code === protocol && "page" }, term("protocol", code), changedMark(id, code));
  const runsCard = protocol === "false_reaction"
    ? [data.false_reaction_verdicts.map(falseReactionCallout), card(t("Runs"), falseReactionRuns(reactionsOf(data), [runColumn(id)]))]
    : card(t("Runs"), table("vehicle-runs", [runColumn(id), startedColumn(), caseColumn(), statusColumn(), outcomeColumn(), ...speedColumns(), rateColumn()], runs, { size: 10, printed: runs.length }));
  const actions = [
    where(data.totals, { protocol }).length > 0 && h("a.button", { href: href("compare", { protocol, a: id }) }, t("Compare")),
    control(t("Print the report"), null, () => window.print()),
  ];
  return {
    title: joined([vehicle.name ?? id, term("protocol", protocol)]),
    simulated: vehicle.simulated,
    alert: isChangedSinceSigned(id, protocol) && t("Changed since signed"),
    provisional: provisionalOf(where(data.scores, { protocol })),
    content: [
      heading(vehicle.name ?? id, about, protocols.length > 1 && protocols.map(tab), workbook && h("a.button", { href: workbook, download: true }, t("↓ Result sheet (.xlsx)")), actions),
      reportHead(vehicle, runs, data.signatures.some((one) => one.protocol === protocol)),
      signaturesCallout(where(data.signatures, { protocol })),
      sinceSignedCard(data, protocol),
      assessment(data, protocol),
      runsCard,
      reviewsCard("vehicle-reviews", where(data.reviews, { protocol }), runColumn(id)),
      data.rejects.length > 0 && [
        h("div.on-screen", card(t("Rejected input of this vehicle"), rejectsTable("vehicle-rejects", data.rejects))),
        h("p.note.on-paper", t("Rejected input of this vehicle, which this report leaves out: {count}", { count: fixed(data.rejects.length) })),
      ],
    ],
  };
});
