// The run-count study for one protocol, system, year and strategy.

function studyFilters(summary) {
  const { subject, elements } = subjectFilters(verdictsByEvidence());
  const scopes = ["finished", "all"].filter((scope) => where(summary, { ...subject, scope }).length);
  const scope = chosen("scope", scopes);
  const inScope = where(summary, { ...subject, scope });
  const years = [null, ...ascending(distinct(inScope, "fiscal_year").filter(Boolean))];
  const fiscal_year = chosen("year", years);
  const rows = inStrategyOrder(where(inScope, { fiscal_year }));
  const strategy = chosen("strategy", values(rows, "strategy"));
  const scopeText = (code) => (code === "all" ? t("Unfinished ones too") : t("Finished only"));
  const element = filters(
    elements,
    filter("scope", t("Vehicles"), scopes.map((code) => [code, scopeText(code)]), scope),
    filter("year", t("Fiscal year"), years.map((year) => [year, fiscalYear(year)]), fiscal_year),
    strategyFilter(rows, strategy),
  );
  return { element, group: { ...subject, fiscal_year }, scope, strategy, rows };
}

function studyTiles(row) {
  const of = (count, all, noun) => t("{count} of {whole}", { count: fixed(count), whole: counted(all, noun) });
  const interval = intervalText(row) && `${t("95% interval")} ${intervalText(row)}`;
  return tiles(
    tile(t("Runs saved"), percent(row.run_reduction_pct), interval),
    tile(t("Cases unchanged"), percent(row.cases_unchanged_pct), of(row.cases_unchanged, row.cases, "case")),
    tile(t("Vehicles unchanged"), percent((100 * row.vehicles_unchanged) / row.vehicles), of(row.vehicles_unchanged, row.vehicles, "vehicle")),
    tile(t("Largest judged error, points"), fixed(row.judged_worst_error, 2), span(row.judged_error_min, row.judged_error_max, signed)),
  );
}

function runCountTable(row) {
  const extreme = (side, end) => `${row[`runs_${side}_${end}`]} (${counted(row[`runs_${side}_${end}_vehicles`], "vehicle")})`;
  const lines = [
    [t("Fewest"), extreme("current", "min"), extreme("strategy", "min")],
    [t("Most"), extreme("current", "max"), extreme("strategy", "max")],
    [t("Mean runs"), fixed(row.runs_current_mean, 1), fixed(row.runs_strategy_mean, 1)],
    [t("All vehicles"), fixed(row.runs_current), fixed(row.runs_strategy)],
  ];
  const columns = [t("Valid runs"), t("As now"), term("strategy", row.strategy)].map((head, index) => textColumn(head, (line) => line[index], { number: index > 0 }));
  return card(
    t("Runs per vehicle"),
    table("run-counts", columns, lines),
    note(t("The study replays the cases that were driven under a median-of-three edition. Fouls are not counted. An error is the strategy's points less the current points.")),
  );
}

function caseTypes(row) {
  const rows = Object.keys(TERMS.case_type).map((type) => ({ type, cases: row[`type_${type.toLowerCase()}`] }));
  const [none, up, down] = [t("No error"), t("Higher (+)"), t("Lower (−)")];
  const retest = t("None if retested");
  const effects = { A: none, B: none, C: retest, D: none, E: t("Higher (+) unless retested"), F: up, G: up, H: down };
  const columns = [
    textColumn(t("Type"), "type", { show: ({ type }) => h("strong", type) }),
    textColumn(t("The runs as driven"), ({ type }) => term("case_type", type), { wide: true }),
    textColumn(t("Error with one run per case"), ({ type }) => effects[type]),
    numberColumn(t("Cases"), "cases"),
    numberColumn(t("Share of cases"), ({ cases }) => (100 * cases) / row.cases, percent),
  ];
  const total = [t("All cases"), "", "", fixed(row.cases), percent(100)];
  return card(t("Case types A to H"), table("case-types", columns, rows, { total }));
}

function strategiesTable(rows) {
  const wholeError = (row) => Math.max(-row.full_error_min, row.full_error_max);
  const columns = [
    strategyColumn(),
    numberColumn(t("Runs per vehicle"), "runs_strategy_mean", decimals(1)),
    savedColumn(),
    errorRangeColumn(),
    withinColumn(),
    numberColumn(t("In any order¹"), "vehicles_within_in_any_order", (count) => `${fixed(count)} / ${fixed(rows[0].vehicles)}`),
    { ...numberColumn(t("Whole score²"), wholeError), show: (row) => span(row.full_error_min, row.full_error_max, signed) },
  ];
  const footnotes = t("¹ Vehicles within tolerance whichever run of each case had come first. ² The error of both systems together, with passes and FCWS cases decided anew.");
  return card(t("Every strategy"), table("strategies", columns, rows), note(footnotes), wordsIn(footnotes));
}

function thresholds(sweep, tolerated, evidence) {
  if (!sweep.length) return null;
  const columns = [
    termColumn(t("Strategy"), "strategy"),
    numberColumn(t("Threshold (km/h)"), "threshold_kph", plain),
    numberColumn(t("Runs saved"), "run_reduction_pct", percent),
    numberColumn(t("Worst error"), "judged_worst_error", decimals(2)),
    numberColumn(t("Vehicles within tolerance"), "vehicles_within_tolerance"),
  ];
  return section(
    t("The retest threshold"),
    note(t("Unfinished vehicles are included here, except in the comparison with the median.")),
    pair(
      thresholdChart(t("Runs saved"), t("The dotted line is the threshold in the rules"), sweep, "run_reduction_pct", percent, axis("", { ticksuffix: "%" })),
      thresholdChart(t("Worst score error"), t("The band is the tolerated error"), sweep, "judged_worst_error", decimals(2), axis(t("Points"), { rangemode: "tozero" }), tolerated == null ? [] : [band(0, tolerated)]),
    ),
    evidence,
    folded(t("Thresholds, as a table"), table("thresholds", columns, sweep, { size: 25 })),
  );
}

PAGES.set("study", async () => {
  const data = await load(programme.files.study);
  const title = t("Run-count study");
  if (!data.summary.length) return { title, simulated: programme.release.simulated, content: [recommendation(null)] };
  const { element, group, scope, strategy, rows } = studyFilters(data.summary);
  const { protocol, system, fiscal_year } = group;
  const [[row], [verdict]] = [where(rows, { strategy }), where(programme.verdicts, group)];
  const counting = { protocol, system, ...(fiscal_year && { fiscal_year }), ...(scope === "finished" && { ladders_finished: true }) };
  const vehicles = where(data.vehicles, { ...counting, strategy });
  const advice = row.recommended ? t("This is the recommended strategy.") : adviceText(verdict, "decision");
  const grounds = link(href("decision", { protocol, system }), t("See the decision"));
  return {
    title,
    simulated: row.simulated,
    provisional: provisionalOf(rows),
    content: [
      h("div.heading", h("h1", title), element),
      callout(row.acceptable ? "good" : "doubt", h("h2", findingText(row)), h("p", advice, " ", grounds)),
      studyTiles(row),
      pair(caseErrorChart(where(data.case_errors, { ...counting, strategy }), row), vehicleErrorChart(vehicles, row)),
      pair(runCountChart(vehicles, row), runCountTable(row)),
      caseTypes(row),
      section(
        t("Strategies side by side"),
        pair(
          intervalChart(t("Runs saved"), rows, "run_reduction_pct", percent, axis("", { ticksuffix: "%" })),
          intervalChart(t("Mean size of the score error (points)"), rows, "abs_error_mean", decimals(2), axis("")),
        ),
        strategiesTable(rows),
      ),
      thresholds(where(data.sweep, group), row.tolerated_points, pair(
        predataChart(where(data.predata, { ...group, first_run: "contact" })),
        medianGapChart(where(data.median_gaps, counting), where(data.first_runs, group)[0]),
      )),
    ],
  };
});
