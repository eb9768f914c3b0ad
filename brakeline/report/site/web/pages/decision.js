// The decision page, for a committee: what to adopt, where the errors come from, and the cars and years behind it.

const predataText = (has) => (has ? t("With pre-data", "事前データ有") : t("Without pre-data", "事前データ無"));
const strategyColumn = () => termColumn(t("Strategy", "試験方式"), "strategy");
const errorRangeColumn = () => ({ ...numberColumn(t("Score errors seen", "得点誤差の範囲"), "worst_error"), show: (row) => span(row.score_error_min, row.score_error_max, signed) });
const withinColumn = () => ({
  ...numberColumn(t("Within tolerance", "許容誤差内の台数"), "vehicles_within_tolerance"),
  show: (row) => (row.vehicles == null ? NONE : `${fixed(row.vehicles_within_tolerance)} / ${fixed(row.vehicles)}`),
});
const intervalText = (row) => row.run_reduction_pct_low != null && span(row.run_reduction_pct_low, row.run_reduction_pct_high, decimals(1));
const savedColumn = () => numberColumn(t("Runs saved", "削減率"), "run_reduction_pct", percent);
const intervalColumn = (rows) => rows.some(intervalText) && { ...numberColumn(t("Its 95% interval", "95%信頼区間"), "run_reduction_pct_low"), show: (row) => intervalText(row) || NONE };

function optionsCard(verdict, rows) {
  const standing = (row) => {
    if (row.recommended) return ["good", t("Recommended", "推奨")];
    return row.acceptable ? ["idle", t("Acceptable", "基準を満たす")] : ["doubt", t("Not acceptable", "基準を満たさない")];
  };
  const columns = [
    {
      ...strategyColumn(),
      wide: true,
      show: (row) => [term("strategy", row.strategy), h("small", term("strategy_rule", row.strategy)), verdict.verdict !== "too_few_vehicles" && h("div", badge(...standing(row)))],
    },
    savedColumn(),
    intervalColumn(rows),
    withinColumn(),
    numberColumn(t("Largest error seen", "得点誤差の最大"), "worst_error", decimals(2)),
    numberColumn(t("In a whole score¹", "合計得点での最大¹"), "full_worst_error", decimals(2)),
    numberColumn(t("Up to²", "上限²"), "full_error_bound", decimals(2)),
  ];
  const footnotes = t(
    `A strategy is acceptable if it saves runs and keeps every vehicle's error ${toleranceText(rows[0])}. ¹ Both systems, with passes and FCWS cases decided anew. ² The same, if the cases that nobody drove came out at their worst.`,
    `試験回数が減り、全車両の得点誤差が${toleranceText(rows[0])}であれば、基準を満たすとします。¹ パスとFCWS試験の要否を判定し直した、AEBS・FCWS合計の誤差。² 同じく、実施されていないケースが最も不利な結果となった場合。`,
  );
  return card(t("The strategies", "試験方式の比較"), table("options", columns, rows), note(footnotes), wordsIn(footnotes, rows.map((row) => term("strategy_rule", row.strategy))));
}

function predataSplit(split, vehicles) {
  const [given, lacking] = ["with", "without"].map((predata) => where(split, { predata })[0]);
  const finding = given && lacking
    ? t(
      `The largest error is ${pointsText(given.worst_error)} among vehicles with pre-data, and ${fixed(lacking.worst_error, 2)} among those without.`,
      `得点誤差の最大は、事前データ有の車両で${pointsText(given.worst_error)}、無の車両で${pointsText(lacking.worst_error)}です。`,
    )
    : given ? t("Every vehicle has pre-data.", "すべての車両に事前データがあります。") : t("No vehicle has pre-data.", "事前データのある車両はありません。");
  const traces = [true, false].map((has_predata, index) => vehicleBox(predataText(has_predata), where(vehicles, { has_predata }), SERIES[index][0], (row) => row.score_error, signed)).filter((trace) => trace.y.length);
  const tolerated = split[0].tolerated_points;
  const columns = [textColumn(t("Vehicles", "車両"), (row) => predataText(row.predata === "with")), savedColumn(), withinColumn(), errorRangeColumn()];
  return pair(
    card(t("Split by pre-data", "事前データの有無別"), h("p.lead", finding), table("by-predata", columns, [given, lacking].filter(Boolean)), wordsIn(finding)),
    chart(t("Score error by pre-data", "事前データの有無と得点誤差"), t("A point is a vehicle. The band is the tolerated error.", "点は車両、帯は許容誤差です。"), traces, {
      showlegend: false,
      shapes: tolerated == null ? [] : [band(-tolerated, tolerated), level(-tolerated), level(tolerated)],
      xaxis: categoryAxis(""),
      yaxis: axis(t("Score error (points)", "得点誤差（点）")),
    }, 250),
  );
}

// A box of quartiles, with every vehicle as a point that opens its page.
function vehicleBox(name, rows, color, value, write) {
  return {
    type: "box", name: literal(`${name} (${counted(rows.length, "vehicle", "台")})`), y: values(rows, value),
    boxpoints: "all", pointpos: 0, jitter: 0.8, hoveron: "points", fillcolor: "rgba(0,0,0,0)", line: { color: GREY, width: 1.2 }, marker: { color, size: 7, opacity: 0.8 },
    customdata: values(rows, (row) => vehicleHref(row.vehicle_id, row.protocol)),
    ...hover(values(rows, (row) => joined([row.vehicle_id, vehicleName(row.vehicle_id), write(value(row))]))),
  };
}

function causeText(row) {
  const [from, to] = [fixed(row.rate_current, 2), fixed(row.rate_strategy, 2)];
  if (row.cause === "speed_dropped") return t(`This speed is no longer driven, so its rate of ${from} becomes ${to}.`, `この車速は実施しないため、速度低減率が${from}から${to}になります。`);
  const check = row.predata_gap_kph == null
    ? t("No pre-data called for a retest.", "事前データがないため、再試験になりません。")
    : t(`It was ${fixed(Math.abs(row.predata_gap_kph), 1)} km/h from the pre-data.`, `事前データとの差は${fixed(Math.abs(row.predata_gap_kph), 1)} km/hです。`);
  return t(`The first run gave ${to} and the median ${from}. ${check}`, `1回目は${to}、中央値は${from}でした。${check}`);
}

// `all` are the outliers of every strategy. Those of the other strategies are named too.
function outliersCard(all, strategy, runs) {
  const outliers = where(all, { strategy });
  const elsewhere = grouped(all.filter((row) => row.strategy !== strategy), "strategy").map((rows) =>
    note(link(hrefWith({ strategy: rows[0].strategy }), t(`Outside under ${quoted(rows[0].strategy)}`, `${quoted(rows[0].strategy)}で超える車両`)), t(": ", "："), distinct(rows, "vehicle_id").join(t(", ", "、"))),
  );
  const worstFirst = outliers.toSorted((a, b) => Math.abs(b.score_error) - Math.abs(a.score_error));
  const runsOf = (row) => ofCase(where(runs, { vehicle_id: row.vehicle_id }), row);
  const columns = [
    { ...vehicleColumn(), show: (row) => [vehicleLink(row.vehicle_id, row.protocol), h("small", predataText(row.has_predata))] },
    numberColumn(t("Its error", "車両の誤差"), "vehicle_error", signed),
    { ...caseColumn(), show: (row) => (runsOf(row).length ? h("a.wraps", { href: caseHref(runsOf(row)[0]) }, caseName(row)) : caseName(row)) },
    numberColumn(t("From this case", "ケースの誤差"), "score_error", signed),
    textColumn(t("Cause", "原因"), causeText, { wide: true }),
    textColumn(t("Runs and rates", "走行と速度低減率"), (row) => runsOf(row).map((run) => `${run.run_id} ${fixed(run.reduction_rate, 2)}`).join("; "), {
      show: (row) => runsOf(row).map((run) => h("div.unbroken", link(runHref(run.vehicle_id, run.key), run.run_id), ` ${fixed(run.reduction_rate, 2)}`)),
    }),
  ];
  const cars = grouped(worstFirst, "vehicle_id").map(([row]) => row).sort((a, b) => Math.abs(b.vehicle_error) - Math.abs(a.vehicle_error));
  const named = cars.length > 0 && h("p.lead", cars.map((row, index) => [index > 0 && t(", ", "、"), vehicleLink(row.vehicle_id, row.protocol), ` (${signed(row.vehicle_error)})`]));
  const title = `${t("Vehicles outside the tolerance", "許容誤差を超えた車両")}${t(": ", "：")}${t(fixed(cars.length), `${cars.length}台`)}`;
  return card(title, named, table("outliers", columns, worstFirst, { size: 6, empty: t("Every finished vehicle is within it.", "試験を終えた車両はすべて許容誤差内です。") }), elsewhere);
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
    numberColumn(t("Finished vehicles", "試験を終えた台数"), (year) => year.finished.length),
    numberColumn(t("Unfinished, left out", "試験中（対象外）"), "unfinished"),
    ofShares(t("Lowest score", "得点率の最低"), (shares) => Math.min(...shares)),
    ofShares(t("Mean", "平均"), (shares) => shares.reduce((a, b) => a + b) / shares.length),
    ofShares(t("Highest", "最高"), (shares) => Math.max(...shares)),
    savedColumn(),
    errorRangeColumn(),
  ];
  const cars = totals.filter((row) => row.ladders_finished).map((row) => ({ ...where(vehicles, { vehicle_id: row.vehicle_id })[0], ...row }));
  const carColumns = [
    vehicleColumn(),
    yearColumn(),
    textColumn(t("Pre-data", "事前データ"), (row) => (row.has_predata == null ? null : row.has_predata ? t("Yes", "有") : t("No", "無"))),
    numberColumn(t("Score", "得点"), "points", decimals(2)),
    numberColumn(t("Out of", "満点"), "max_points", plain),
    numberColumn(t("Runs now", "現行の試験回数"), "runs_current"),
    numberColumn(t("With the strategy", "変更後の試験回数"), "runs_strategy"),
    numberColumn(t("Score error", "得点誤差"), "score_error", signed),
  ];
  const boxes = (rowsOf, value, write) => years.filter((year) => rowsOf(year).length).map((year) => ({ ...vehicleBox("", rowsOf(year), BLUE, value, write), name: `${year.fiscal_year}<br>n = ${rowsOf(year).length}` }));
  const [scores, errors] = [boxes((year) => year.finished, share, percent), boxes(({ fiscal_year }) => where(vehicles, { fiscal_year }), (row) => row.score_error, signed)];
  const layout = (yaxis) => ({ showlegend: false, xaxis: categoryAxis(t("Fiscal year", "年度")), yaxis });
  const spread = t("A point is a finished vehicle. A box holds the middle half.", "点は試験を終えた車両、箱は中央の50%です。");
  return section(
    t("Cars and years side by side", "車両別・年度別の比較"),
    note(t(
      `Scores add both systems. Runs and errors are those of ${side.system} under ${quoted(side.strategy)}, for the vehicles that were driven under a median-of-three edition.`,
      `得点はAEBS・FCWSの合計です。試験回数と得点誤差は、3回の中央値を採用する版で実施した車両の${side.system}試験を${quoted(side.strategy)}とした場合の値です。`,
    )),
    pair(
      scores.length > 0 && chart(t("Scores by year", "年度別の得点率"), spread, scores, layout(axis("", { ticksuffix: "%" }))),
      errors.length > 0 && chart(t("Score errors by year", "年度別の得点誤差"), spread, errors, layout(axis(t("Score error (points)", "得点誤差（点）")))),
    ),
    card(t("Years", "年度別"), table("years", yearColumns, years)),
    card(t("Finished vehicles", "試験を終えた車両"), table("cars", carColumns, cars, { size: 10 })),
  );
}

function everyVerdict(verdicts) {
  const advice = (row) => (row.recommended ? term("strategy", row.recommended) : row.verdict === "none_within" ? t("Keep the present method", "現行の方法を継続") : t("Too few vehicles to tell", "台数不足のため判断不可"));
  const columns = [
    { ...protocolColumn(), show: ({ protocol, system }) => link(href("decision", { protocol, system }), term("protocol", protocol)) },
    textColumn(t("System", "装置"), "system"),
    textColumn(t("Recommendation", "推奨"), advice),
    numberColumn(t("Finished vehicles", "試験を終えた台数"), "vehicles"),
    numberColumn(t("Unfinished, left out", "試験中（対象外）"), "vehicles_left_out"),
  ];
  return verdicts.length > 1 && card(t("Every protocol and system", "試験種別・装置ごとの推奨"), table("verdicts", columns, verdicts));
}

// The filters for a protocol and a system, of which `rows` name those on offer.
function subjectFilters(rows) {
  const protocols = distinct(rows, "protocol");
  const protocol = chosen("protocol", protocols);
  const systems = distinct(where(rows, { protocol }), "system");
  const system = chosen("system", systems);
  const elements = [
    filter("protocol", t("Protocol", "試験種別"), protocols.map((code) => [code, term("protocol", code)]), protocol),
    filter("system", t("System", "装置"), systems.map((code) => [code, code]), system),
  ];
  return { subject: { protocol, system }, elements };
}

const strategyFilter = (rows, strategy) => filter("strategy", t("Strategy", "試験方式"), rows.map((row) => [row.strategy, term("strategy", row.strategy)]), strategy);

PAGES.set("decision", async () => {
  const title = t("Decision", "試験方式の判断");
  const verdicts = verdictsByEvidence();
  if (!verdicts.length) return { title, simulated: programme.release.simulated, content: [recommendation(null)] };
  const data = await load(programme.files.study);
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
        h("section", h("div.heading", h("h2", t(`Where the errors of ${quoted(strategy)} come from`, `${quoted(strategy)}の得点誤差の内訳`)), strategyFilter(rows, strategy)),
          h("p", findingText(row)),
          predataSplit(where(data.split, side), vehicles),
          outliersCard(where(data.outliers, subject), strategy, data.outlier_runs)),
      ],
      yearsSideBySide(totals, where(data.summary, { ...side, scope: "finished" }), vehicles, side),
      everyVerdict(verdicts),
    ],
  };
});
