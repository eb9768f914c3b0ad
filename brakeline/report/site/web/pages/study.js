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
  const scopeText = (code) => (code === "all" ? t("Unfinished ones too", "試験中を含む") : t("Finished only", "試験を終えた車両"));
  const element = filters(
    elements,
    filter("scope", t("Vehicles", "車両"), scopes.map((code) => [code, scopeText(code)]), scope),
    filter("year", t("Fiscal year", "年度"), years.map((year) => [year, fiscalYear(year)]), fiscal_year),
    strategyFilter(rows, strategy),
  );
  return { element, group: { ...subject, fiscal_year }, scope, strategy, rows };
}

function studyTiles(row) {
  const of = (count, all, noun, counter) => t(`${fixed(count)} of ${counted(all, noun)}`, `${fixed(all)}${counter}中 ${fixed(count)}${counter}`);
  const interval = intervalText(row) && `${t("95% interval", "95%信頼区間")} ${intervalText(row)}`;
  return tiles(
    tile(t("Runs saved", "試験回数の削減率"), percent(row.run_reduction_pct), interval),
    tile(t("Cases unchanged", "結果が同じケース"), percent(row.cases_unchanged_pct), of(row.cases_unchanged, row.cases, "case", "ケース")),
    tile(t("Vehicles unchanged", "誤差のなかった台数"), percent((100 * row.vehicles_unchanged) / row.vehicles), of(row.vehicles_unchanged, row.vehicles, "vehicle", "台")),
    tile(t("Largest error seen", "得点誤差の最大"), [fixed(row.worst_error, 2), h("small", t(" points", " 点"))], span(row.score_error_min, row.score_error_max, signed)),
  );
}

function runCountTable(row) {
  const extreme = (side, end) => `${row[`runs_${side}_${end}`]} (${counted(row[`runs_${side}_${end}_vehicles`], "vehicle", "台")})`;
  const lines = [
    [t("Fewest", "最小"), extreme("current", "min"), extreme("strategy", "min")],
    [t("Most", "最大"), extreme("current", "max"), extreme("strategy", "max")],
    [t("Mean", "平均"), fixed(row.runs_current_mean, 1), fixed(row.runs_strategy_mean, 1)],
    [t("All vehicles", "全車両の合計"), fixed(row.runs_current), fixed(row.runs_strategy)],
  ];
  const columns = [t("Runs", "試験回数"), t("Now", "現行"), term("strategy", row.strategy)].map((head, index) => textColumn(head, (line) => line[index], { number: index > 0 }));
  return card(
    t("Runs per vehicle", "1台あたりの試験回数"),
    table("run-counts", columns, lines),
    note(t(
      "The study replays the cases that were driven under a median-of-three edition. Fouls are not counted. An error is the strategy's points less the current points.",
      "3回の中央値を採用する版で実施したケースを、各試験方式で試算しています。ファールは試験回数に含めません。得点誤差は、試算した得点から現行の得点を引いた値です。",
    )),
  );
}

function caseTypes(row) {
  const rows = Object.keys(TERMS.case_type).map((type) => ({ type, cases: row[`type_${type.toLowerCase()}`] }));
  const [none, up, down] = [t("None", "無し"), t("Higher (+)", "有り（＋側）"), t("Lower (−)", "有り（−側）")];
  const retest = t("None if retested", "再試験となれば無し");
  const effects = { A: none, B: none, C: retest, D: none, E: t("Higher (+) unless retested", "再試験でなければ＋側"), F: up, G: up, H: down };
  const columns = [
    textColumn(t("Type", "記号"), "type", { show: ({ type }) => h("strong", type) }),
    textColumn(t("The runs as driven", "現行試験法での結果"), ({ type }) => term("case_type", type), { wide: true }),
    textColumn(t("Error with one run per case", "原則1回とした場合の得点誤差"), ({ type }) => effects[type]),
    numberColumn(t("Cases", "ケース数"), "cases"),
    numberColumn(t("Share", "割合"), ({ cases }) => (100 * cases) / row.cases, percent),
  ];
  const total = [t("All", "合計"), "", "", fixed(row.cases), percent(100)];
  return card(t("Case types A to H", "ケースの類型（A～H）"), table("case-types", columns, rows, { total }));
}

function strategiesTable(rows) {
  const wholeError = (row) => Math.max(-row.full_error_min, row.full_error_max);
  const columns = [
    strategyColumn(),
    numberColumn(t("Runs per vehicle", "平均試験回数"), "runs_strategy_mean", decimals(1)),
    savedColumn(),
    errorRangeColumn(),
    withinColumn(),
    numberColumn(t("In any order¹", "走行順によらず許容誤差内¹"), "vehicles_within_in_any_order", (count) => `${fixed(count)} / ${fixed(rows[0].vehicles)}`),
    { ...numberColumn(t("Whole score²", "合計得点の誤差²"), wholeError), show: (row) => span(row.full_error_min, row.full_error_max, signed) },
  ];
  const footnotes = t(
    "¹ Vehicles within tolerance whichever run of each case had come first. ² The error of both systems together, with passes and FCWS cases decided anew.",
    "¹ 各ケースでどの走行が1回目であっても許容誤差以内に収まる台数。² パスとFCWS試験の要否を判定し直した、AEBS・FCWS合計の得点誤差。",
  );
  return card(t("Every strategy", "試験方式別の結果"), table("strategies", columns, rows), note(footnotes), wordsIn(footnotes));
}

function thresholds(sweep, tolerated, evidence) {
  if (!sweep.length) return null;
  const columns = [
    termColumn(t("Strategy", "試験方式"), "strategy"),
    numberColumn(t("Threshold (km/h)", "しきい値（km/h）"), "threshold_kph", plain),
    numberColumn(t("Runs saved", "削減率"), "run_reduction_pct", percent),
    numberColumn(t("Worst error", "得点誤差の最大"), "worst_error", decimals(2)),
    numberColumn(t("Vehicles within tolerance", "許容誤差以内の台数"), "vehicles_within_tolerance"),
  ];
  return section(
    t("The retest threshold", "再試験のしきい値"),
    note(t("Unfinished vehicles are included here, except in the comparison with the median.", "中央値との比較を除き、試験中の車両を含みます。")),
    pair(
      thresholdChart(t("Runs saved", "試験回数の削減率"), t("The dotted line is the threshold in the rules", "縦の点線は試験方法のしきい値"), sweep, "run_reduction_pct", percent, axis("", { ticksuffix: "%" })),
      thresholdChart(t("Worst score error", "得点誤差の最大"), t("The band is the tolerated error", "帯は許容誤差"), sweep, "worst_error", decimals(2), axis(t("Points", "点"), { rangemode: "tozero" }), tolerated == null ? [] : [band(0, tolerated)]),
    ),
    evidence,
    folded(t("Thresholds, as a table", "しきい値別の結果（表）"), table("thresholds", columns, sweep, { size: 25 })),
  );
}

PAGES.set("study", async () => {
  const data = await load(programme.files.study);
  const title = t("Run-count study", "試験回数の検討");
  if (!data.summary.length) return { title, simulated: programme.release.simulated, content: [recommendation(null)] };
  const { element, group, scope, strategy, rows } = studyFilters(data.summary);
  const { protocol, system, fiscal_year } = group;
  const [[row], [verdict]] = [where(rows, { strategy }), where(programme.verdicts, group)];
  const counting = { protocol, system, ...(fiscal_year && { fiscal_year }), ...(scope === "finished" && { ladders_finished: true }) };
  const vehicles = where(data.vehicles, { ...counting, strategy });
  const advice = row.recommended ? t("This is the recommended strategy.", "これが推奨する方式です。") : recommendationText(verdict, where(data.summary, { ...group, scope: "finished" }));
  const grounds = link(href("decision", { protocol, system }), t("See the decision", "判断の根拠を見る"));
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
        t("Strategies side by side", "試験方式の比較"),
        pair(
          intervalChart(t("Runs saved", "試験回数の削減率"), rows, "run_reduction_pct", percent, axis("", { ticksuffix: "%" })),
          intervalChart(t("Mean size of the score error (points)", "得点誤差の絶対値の平均（点）"), rows, "abs_error_mean", decimals(2), axis("")),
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
