// The run-count study for one protocol, system, year and strategy.

function studyFilters(summary) {
  const all = byEvidence(where(summary, { fiscal_year: null })).map(([row]) => row);
  const protocols = distinct(all, "protocol");
  const protocol = chosen("protocol", protocols);
  const systems = distinct(where(all, { protocol }), "system");
  const system = chosen("system", systems);
  const years = [null, ...ascending(distinct(where(summary, { protocol, system }), "fiscal_year").filter(Boolean))];
  const fiscal_year = chosen("year", years);
  const strategies = Object.keys(TERMS.strategy).filter((name) => where(summary, { strategy: name }).length);
  const strategy = chosen("strategy", strategies);
  const element = filters(
    filter("protocol", t("Protocol", "試験種別"), protocols.map((code) => [code, term("protocol", code)]), protocol),
    filter("system", t("System", "装置"), systems.map((code) => [code, code]), system),
    filter("year", t("Fiscal year", "年度"), years.map((year) => [year, fiscalYear(year)]), fiscal_year),
    filter("strategy", t("Strategy", "試験方式"), strategies.map((code) => [code, term("strategy", code)]), strategy),
  );
  return { element, group: { protocol, system, fiscal_year }, strategy, strategies };
}

function studyTiles(row) {
  const of = (count, all, noun, counter) => t(`${fixed(count)} of ${counted(all, noun)}`, `${fixed(all)}${counter}中 ${fixed(count)}${counter}`);
  const interval = row.run_reduction_pct_low != null && `${t("95% interval", "95%信頼区間")} ${span(row.run_reduction_pct_low, row.run_reduction_pct_high, decimals(1))}`;
  return tiles(
    tile(t("Runs saved", "試験回数の削減率"), percent(row.run_reduction_pct), interval),
    tile(t("Cases unchanged", "同一得点のケース"), percent(row.cases_unchanged_pct), of(row.cases_unchanged, row.cases, "case", "ケース")),
    tile(t("Vehicles unchanged", "誤差のなかった台数"), percent((100 * row.vehicles_unchanged) / row.vehicles), of(row.vehicles_unchanged, row.vehicles, "vehicle", "台")),
    tile(t("Worst score error", "得点誤差の最大"), [fixed(row.worst_error, 2), h("small", t(" points", " 点"))], span(row.score_error_min, row.score_error_max, signed)),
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
  const heads = ["", t("Now", "現行"), term("strategy", row.strategy)];
  const cells = (tag, texts) => h("tr", texts.map((text, index) => h(index ? `${tag}.number` : tag, text)));
  return card(
    t("Runs per vehicle", "1台あたりの試験回数"),
    h("table", h("thead", cells("th", heads)), h("tbody", lines.map((line) => cells("td", line)))),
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

function strategiesTable(rows, effects) {
  const effect = (row) => where(effects, { strategy: row.strategy })[0] ?? {};
  const shown = (column, show) => ({ ...column, show });
  const ofAll = (count) => `${fixed(count)} / ${fixed(rows[0].vehicles)}`;
  const columns = [
    termColumn(t("Strategy", "試験方式"), "strategy"),
    numberColumn(t("Runs per vehicle", "平均試験回数"), "runs_strategy_mean", decimals(1)),
    shown(numberColumn(t("Runs saved", "削減率"), "run_reduction_pct"), (row) => [
      percent(row.run_reduction_pct),
      row.run_reduction_pct_low != null && h("small", span(row.run_reduction_pct_low, row.run_reduction_pct_high, decimals(1))),
    ]),
    shown(numberColumn(t("Score error", "得点誤差"), "worst_error"), (row) => span(row.score_error_min, row.score_error_max, signed)),
    numberColumn(t("Within tolerance", "許容誤差以内"), "vehicles_within_tolerance", ofAll),
    numberColumn(t("In any order¹", "走行順によらず以内¹"), "vehicles_within_in_any_order", ofAll),
    shown(numberColumn(t("Whole score²", "全体の得点誤差²"), (row) => Math.max(-effect(row).full_error_min, effect(row).full_error_max)), (row) =>
      span(effect(row).full_error_min, effect(row).full_error_max, signed),
    ),
  ];
  const footnotes = t(
    "¹ Vehicles within tolerance whichever run of each case had come first. ² The error of both systems together, with passes and FCWS cases decided anew.",
    "¹ 各ケースでどの走行が1回目であっても許容誤差以内に収まる台数。² パスとFCWS試験の要否を判定し直した、AEBS・FCWS合計の得点誤差。",
  );
  return card(null, table("strategies", columns, rows), note(footnotes));
}

function thresholds(sweep, predata, tolerated) {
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
    pair(
      thresholdChart(t("Runs saved", "試験回数の削減率"), t("The dotted line is the threshold in the rules", "縦の点線は試験方法のしきい値"), sweep, "run_reduction_pct", percent, axis("", { ticksuffix: "%" })),
      thresholdChart(t("Worst score error", "得点誤差の最大"), t("The band is the tolerated error", "帯は許容誤差"), sweep, "worst_error", decimals(2), axis(t("Points", "点"), { rangemode: "tozero" }), tolerated == null ? [] : [band(0, tolerated)]),
    ),
    predata.length > 0 && predataChart(predata),
    folded(t("Thresholds, as a table", "しきい値別の結果（表）"), table("thresholds", columns, sweep, { size: 25 })),
  );
}

PAGES.set("study", async () => {
  const data = await load(programme.files.study);
  const title = t("Run-count study", "試験回数の検討");
  if (!data.summary.length) return { title, simulated: programme.release.simulated, content: [hero()] };
  const { element, group, strategy, strategies } = studyFilters(data.summary);
  const { protocol, system, fiscal_year } = group;
  const rows = strategies.flatMap((name) => where(data.summary, { ...group, strategy: name }));
  const [row] = where(rows, { strategy });
  const side = { protocol, system, strategy, ...(fiscal_year && { fiscal_year }) };
  const vehicles = where(data.vehicles, side);
  return {
    title,
    simulated: row.simulated,
    provisional: anyProvisional(rows),
    content: [
      h("div.heading", h("h1", title), element),
      callout(row.vehicles_within_tolerance === row.vehicles && row.vehicles >= programme.min_vehicles ? "good" : "doubt", h("h2", findingText(row)), h("p", verdictText(rows), verdictCaution(rows))),
      studyTiles(row),
      pair(caseErrorChart(where(data.case_errors, side), row), vehicleErrorChart(vehicles, row)),
      pair(runCountChart(vehicles, row), runCountTable(row)),
      caseTypes(row),
      section(
        t("Strategies side by side", "試験方式の比較"),
        pair(
          intervalChart(t("Runs saved", "試験回数の削減率"), rows, "run_reduction_pct", percent, axis("", { ticksuffix: "%" })),
          intervalChart(t("Mean size of the score error (points)", "得点誤差の絶対値の平均（点）"), rows, "abs_error_mean", decimals(2), axis("")),
        ),
        strategiesTable(rows, where(programme.effects, { protocol, fiscal_year })),
      ),
      thresholds(where(data.sweep, group), where(data.predata, { ...group, first_run: "contact" }), row.tolerated_points),
    ],
  };
});
