// The result grid: a row per ladder, a column per speed, and each run within its case.

const CASE_COLUMNS = ["protocol", "lighting", "scenario", "system", "test_speed_kph", "variant"];
const ofCase = (rows, row) => rows.filter((other) => CASE_COLUMNS.every((name) => other[name] === row[name]));

function caseMark({ basis, outcome }) {
  const own = { passed: "P", regulation: "P", not_tested: "–", incomplete: "…" }[basis];
  return own ?? (basis === "from_aebs" ? `(${MARKS[outcome] ?? "–"})` : MARKS[outcome]);
}

const runsOfCase = (data, row) => ofCase(data.runs, row).sort((a, b) => (a.attempt ?? 0) - (b.attempt ?? 0));
const attemptMark = (run) => ({ foul: "F", unverified: "?" })[run.status] ?? MARKS[run.outcome];
const caseKind = (row) => (row.basis === "driven" ? row.outcome : row.basis);
const caseTitle = (row) => joined([caseName(row), term("basis", row.basis), row.reduction_rate != null && fixed(row.reduction_rate, 2)]);
const shownRate = (row) => row.reduction_rate != null && row.basis !== "not_tested" && fixed(row.reduction_rate, 2);

function attemptLink(run) {
  const title = joined([run.run_id, term("verdict", run.status), termList("check", run.failed_checks), term("outcome", run.outcome), fixed(run.reduction_rate, 2), reviewText(run)]);
  return h(`a${run.used_as ? "" : ".uncounted"}${run.review ? ".reviewed" : ""}`, { href: runHref(run.vehicle_id, run.key), title, "aria-label": title }, attemptMark(run));
}

function gridCell(data, row) {
  if (!row) return h("td");
  const runs = runsOfCase(data, row);
  const next = ofCase(data.next_runs, row).length > 0;
  const result = [h("span.mark", caseMark(row)), shownRate(row) && h("span.rate", shownRate(row))];
  return h(
    `td.${caseKind(row)}${next ? ".next" : ""}`,
    { title: caseTitle(row) },
    runs.length ? [h("a.result", { href: caseHref(runs[0]) }, result), h("div.attempts", runs.map(attemptLink))] : result,
  );
}

function gridLegend(cases, data) {
  const uses = (basis) => cases.some((row) => row.basis === basis);
  const entries = [
    ...Object.entries(MARKS).map(([outcome, mark]) => [mark, term("outcome", outcome)]),
    ["P", term("basis", "passed") + (uses("regulation") ? ` / ${term("basis", "regulation")}` : "")],
    uses("from_aebs") && ["( )", term("basis", "from_aebs")],
    uses("incomplete") && ["…", term("basis", "incomplete")],
    uses("not_tested") && ["–", term("basis", "not_tested")],
    ["F", term("verdict", "foul")],
    ["?", term("verdict", "unverified")],
    cases.some((row) => ofCase(data.next_runs, row).length) && ["▢", t("Bold frame: to drive next")],
  ];
  return [h("div.legend", entries.filter(Boolean).map(([mark, text]) => h("span", h("b", mark), text))), wordsIn(term("basis", "passed"))];
}

// `cases` are those of one assessment and lighting.
function resultGrid(data, cases) {
  const speeds = ascending(distinct(cases, "test_speed_kph"));
  const order = (row) => [row.system, Number(row.variant !== "base"), Object.keys(TERMS.variant).indexOf(row.variant), row.scenario, row.variant].join(" ");
  const ladders = grouped(cases, "scenario", "system", "variant").sort(([a], [b]) => collator.compare(order(a), order(b)));
  const line = (ladder) =>
    h(
      "tr",
      h("th", { scope: "row" }, `${ladder[0].scenario} ${ladder[0].system}`, h("small", variantName(ladder[0]))),
      speeds.map((speed) => gridCell(data, ladder.find((row) => row.test_speed_kph === speed))),
    );
  // A partial test that only repeats the AEBS row, or is not due yet, would be a row of nothing.
  const telling = (ladder) => ladder.some((row) => row.variant === "base" || !["from_aebs", "not_tested"].includes(row.basis) || ofCase([...data.runs, ...data.next_runs], row).length);
  const head = h("tr", h("th", "km/h"), speeds.map((speed) => h("th", { scope: "col", style: `width:${88 / speeds.length}%` }, plain(speed))));
  const saved = () => [
    ["km/h", ...speeds],
    ...ladders.filter(telling).map((ladder) => [
      caseName({ ...ladder[0], test_speed_kph: null }),
      ...speeds.map((speed) => where(ladder, { test_speed_kph: speed }).map((row) => [caseMark(row), shownRate(row)].filter(Boolean).join(" "))[0]),
    ]),
  ];
  return card(
    joined([t("Results"), term("lighting", cases[0].lighting)]),
    h("div.tools", excelButton(saved)),
    h("p.note.on-screen", t("Select a case's mark to compare its repeats. The small boxes are its runs, and an underlined one was reviewed.")),
    h("p.note.on-paper", t("The small boxes are a case's runs. A dashed one was not used, and an underlined one was reviewed.")),
    h("div.scroll", h(speeds.length > 8 ? "table.grid.many" : "table.grid", h("thead", head), h("tbody", ladders.filter(telling).map(line)))),
    gridLegend(cases, data),
  );
}
