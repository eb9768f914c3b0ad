// What several pages show in the same way.
// A page returns { title, content, simulated, provisional, alert }. `provisional` lists protocols, and `alert` is for each printed sheet.

const PAGES = new Map();
const MARKS = { avoided: "○", mitigated: "△", not_activated: "×" };
const TONES = { valid: "good", ok: "good", pass: "good", foul: "bad", fail: "bad", unverified: "doubt", warning: "doubt", incomplete: "doubt", unknown: "doubt" };

const provisionalOf = (rows) => distinct(rows.filter((row) => row.points_basis?.includes("provisional")), "protocol");
const verdictBadge = (code) => (code == null ? NONE : badge(TONES[code] ?? "idle", term("verdict", code)));
const outcomeText = (outcome) => (outcome ? `${MARKS[outcome]}\u00a0${term("outcome", outcome)}` : null);
const vehicleName = (id) => programme.vehicleById.get(id)?.name ?? "";
const vehicleHref = (id, protocol) => href("vehicle", { id, protocol });
const runHref = (vehicleId, key) => href("run", { vehicle: vehicleId, key });
const caseHref = (run) => href("case", { vehicle: run.vehicle_id, key: run.key });
const vehicleLink = (id, protocol, text = id) => [programme.vehicleById.has(id) ? link(vehicleHref(id, protocol), text) : text, changedMark(id, protocol)];
const namedVehicleLink = (id, protocol) => vehicleLink(id, protocol, vehicleName(id) || id);
const trackName = (track) => (track === "(unknown)" ? t("(unknown)") : track);
const sentence = (text) => h("span", { lang: !isTranslated(text) && "en" }, stored(text));

const vehicleColumn = () =>
  textColumn(t("Vehicle"), "vehicle_id", {
    show: (row) => vehicleLink(row.vehicle_id, row.protocol),
    search: (row) => `${row.vehicle_id} ${vehicleName(row.vehicle_id)}`,
  });
const runColumn = (vehicleId) =>
  textColumn(t("Run"), "run_id", {
    show: (row) => link(runHref(vehicleId ?? row.vehicle_id, row.key), row.run_id ?? t("Sheet row")),
  });
const startedText = (run) => (run.attempt == null ? minute(run.started_at) : run.started_at.slice(0, 10)); // a sheet row has only a date
const startedColumn = () => textColumn(t("Started (JST)"), "started_at", { show: (row) => h("time", startedText(row)) });
const protocolColumn = () => termColumn(t("Protocol"), "protocol");
const caseColumn = () => textColumn(t("Case"), caseName);
const trackColumn = () => textColumn(t("Track"), (row) => trackName(row.track));
const yearColumn = () => textColumn(t("Fiscal year"), "fiscal_year", { show: (row) => fiscalYear(row.fiscal_year) });
const verdictColumn = (head, name) => textColumn(head, (row) => term("verdict", row[name]), { show: (row) => verdictBadge(row[name]) });

const statusColumn = () =>
  textColumn(t("Validity"), (row) => joined([term("verdict", row.status), termList("check", row.failed_checks), reviewText(row)]), {
    show: (row) => [verdictBadge(row.status), row.failed_checks && h("small", termList("check", row.failed_checks)), reviewLine(row)],
  });

const outcomeColumn = () =>
  textColumn(t("Outcome"), (row) => outcomeText(row.outcome), {
    show: (row) => [outcomeText(row.outcome) ?? NONE, isCorrected(row) && h("small", `${t("measured")} ${MARKS[row.measured_outcome]} ${fixed(row.measured_reduction_rate, 2)}`)],
  });
const speedColumns = () => [numberColumn(t("Initial (km/h)"), "initial_speed_kph", decimals(1)), numberColumn(t("Impact (km/h)"), "impact_speed_kph", decimals(1))];
const rateColumn = () => numberColumn(t("Rate"), "reduction_rate", decimals(2));
const resultColumns = () => [statusColumn(), outcomeColumn(), rateColumn()];
const isCorrected = (run) => run.review != null && (run.measured_outcome !== run.outcome || run.measured_reduction_rate !== run.reduction_rate);

const attemptText = (next) => t("Run {attempt}", { attempt: next.attempt });
const nextReason = (next) => (next.caution ? h("strong.caution", sentence(next.reason)) : sentence(next.reason));

function nextRunsCard(title, id, rows, options, ...firstColumns) {
  const columns = [
    ...firstColumns,
    caseColumn(),
    textColumn(t("Attempt"), attemptText),
    textColumn(t("Why"), (row) => stored(row.reason), { wide: true, show: nextReason }),
  ];
  return card(title, table(id, columns, rows, options), wordsIn(rows.map((row) => stored(row.reason))));
}

// These take a row of `totals` or `scores`.
const outOf = (row) => [fixed(row.points, 2), h("small", ` / ${plain(row.max_points)}`)];
const runsLeftText = (row) => (row.runs_left_min === row.runs_left_max ? fixed(row.runs_left_min) : span(row.runs_left_min, row.runs_left_max, fixed));
const reachableText = (row) => row.reachable_points != null && t("Can still reach {reachable_points}", { reachable_points: fixed(row.reachable_points, 2) });

function rejectsTable(id, rejects, ...firstColumns) {
  const columns = [
    ...firstColumns,
    textColumn(t("Input"), (row) => joined([row.run_id, row.source, row.place]), {
      show: (row) => [row.run_id, h("small.path", joined([row.source, placeText(row.place)]))],
    }),
    termColumn(t("Reason"), "reject", "reason"),
    sentenceColumn(t("Cause and remedy"), "message"),
  ];
  return table(id, columns, rejects, { size: 10, empty: t("No input was rejected.") });
}

function notFound(what) {
  const title = t("Not found");
  return { title, content: [heading(title), nothing(what, " ", link(href(null), t("Go to the front page")))] };
}
