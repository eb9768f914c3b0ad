// The result grid: a row per ladder, a column per speed, and each run within its case.

const CASE_COLUMNS = ["protocol", "lighting", "scenario", "system", "test_speed_kph", "variant"];
const ofCase = (rows, row) => rows.filter((other) => CASE_COLUMNS.every((name) => other[name] === row[name]));

function caseMark({ basis, outcome }) {
  const own = { passed: "P", regulation: "P", not_tested: "–", incomplete: "…" }[basis];
  return own ?? (basis === "from_aebs" ? `(${MARKS[outcome] ?? "–"})` : MARKS[outcome]);
}

function attemptLink(vehicleId, run) {
  const mark = { foul: "F", unverified: "?" }[run.status] ?? MARKS[run.outcome];
  const title = joined([run.run_id, term("verdict", run.status), termList("check", run.failed_checks), term("outcome", run.outcome), fixed(run.reduction_rate, 2)]);
  return h(run.used_as ? "a" : "a.uncounted", { href: runHref(vehicleId, run.key), title, "aria-label": title }, mark);
}

function gridCell(vehicleId, data, row) {
  if (!row) return h("td");
  const runs = ofCase(data.runs, row).sort((a, b) => (a.attempt ?? 0) - (b.attempt ?? 0));
  const next = ofCase(data.next_runs, row).length > 0;
  return h(
    `td.${row.basis === "driven" ? row.outcome : row.basis}${next ? ".next" : ""}`,
    { title: joined([caseName(row), term("basis", row.basis)]) },
    h("span.mark", caseMark(row)),
    row.reduction_rate != null && row.basis !== "not_tested" && h("span.rate", fixed(row.reduction_rate, 2)),
    runs.length > 0 && h("div.attempts", runs.map((run) => attemptLink(vehicleId, run))),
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
    cases.some((row) => ofCase(data.next_runs, row).length) && ["▢", t("Bold frame: to drive next", "太枠：次に実施")],
  ];
  return h("div.legend", entries.filter(Boolean).map(([mark, text]) => h("span", h("b", mark), text)));
}

// `cases` are those of one assessment and lighting.
function resultGrid(vehicleId, data, cases) {
  const speeds = ascending(distinct(cases, "test_speed_kph"));
  const order = (row) => [row.system, Number(row.variant !== "base"), Object.keys(TERMS.variant).indexOf(row.variant), row.scenario, row.variant].join(" ");
  const ladders = grouped(cases, "scenario", "system", "variant").sort(([a], [b]) => collator.compare(order(a), order(b)));
  const line = (ladder) =>
    h(
      "tr",
      h("th", { scope: "row" }, `${ladder[0].scenario} ${ladder[0].system}`, h("small", variantName(ladder[0]))),
      speeds.map((speed) => gridCell(vehicleId, data, ladder.find((row) => row.test_speed_kph === speed))),
    );
  // A partial test that only repeats the AEBS row, or is not due yet, would be a row of nothing.
  const telling = (ladder) => ladder.some((row) => row.variant === "base" || !["from_aebs", "not_tested"].includes(row.basis) || ofCase([...data.runs, ...data.next_runs], row).length);
  const head = h("tr", h("th", "km/h"), speeds.map((speed) => h("th", { scope: "col", style: `width:${88 / speeds.length}%` }, plain(speed))));
  return card(
    joined([t("Results", "試験結果"), term("lighting", cases[0].lighting)]),
    note(t("Each case's mark and speed-reduction rate. The small boxes are its runs: select one to open it.", "各ケースの回避可否と速度低減率です。小さな枠は個々の走行で、選ぶと詳細を開きます。")),
    h("div.scroll", h(speeds.length > 8 ? "table.grid.many" : "table.grid", h("thead", head), h("tbody", ladders.filter(telling).map(line)))),
    gridLegend(cases, data),
  );
}
