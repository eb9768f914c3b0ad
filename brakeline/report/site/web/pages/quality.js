// Data quality: fouls by check, track and year; rejects; and the Great Expectations results.

function foulsByCheck(rows) {
  const checks = grouped(rows.filter((row) => row.severity !== "warning"), "check").sort((a, b) => sum(a, "runs_failed") - sum(b, "runs_failed"));
  const title = t("Fouls by check", "項目別のファール");
  if (!checks.length) return card(title, nothing(t("No run failed a check.", "許容範囲を外れた走行はありません。")));
  const names = checks.map(([row]) => literal(term("check", row.check)));
  const counts = (severity) => checks.map((group) => sum(where(group, { severity }), "runs_failed"));
  const totals = barLabels(checks.map((group) => fixed(sum(group, "runs_failed"))));
  const traces = [
    barSeries(term("verdict", "foul"), counts("foul"), names, ORANGE, "", { orientation: "h" }),
    barSeries(term("verdict", "unverified"), counts("unverified"), names, INK, "", { orientation: "h", ...totals }),
  ];
  return chart(title, t("Runs that did not count. One run may fail several checks.", "試験回数に含めなかった走行の本数（複数項目への該当を含む）"), traces, {
    barmode: "stack",
    xaxis: axis("", { showticklabels: false, showgrid: false }),
    yaxis: categoryAxis("", { dtick: 1 }),
  }, Math.max(280, 60 + 22 * checks.length));
}

function foulsByTrack(rows) {
  const measured = rows.filter((row) => row.track != null && row.fiscal_year != null && row.runs_logged);
  if (!measured.length) return null;
  const traces = grouped(measured, "track").map((group, index) => {
    const texts = values(group, (row) => joined([trackName(row.track), percent(row.foul_rate_pct), `${fixed(row.fouls)} / ${fixed(row.runs_logged)}`]));
    return lineSeries(index, trackName(group[0].track), values(group, (row) => String(row.fiscal_year)), values(group, "foul_rate_pct"), hover(texts));
  });
  return chart(t("Foul rate by track and year", "試験場別・年度別のファール率"), t("Fouls as a share of measured runs, over all years", "計測した走行に占めるファールの割合（全年度）"), traces, {
    showlegend: true,
    xaxis: yearAxis(ascending(distinct(measured, "fiscal_year"))),
    yaxis: axis("", { ticksuffix: "%", rangemode: "tozero" }),
  }, 340);
}

function tracksTable(rows) {
  const columns = [
    trackColumn(),
    numberColumn(t("Measured runs", "計測した走行"), "runs_logged"),
    numberColumn(t("Fouls", "ファール"), "fouls"),
    numberColumn(t("Foul rate", "ファール率"), "foul_rate_pct", percent),
    numberColumn(t("Unverified", "未確認"), "unverified"),
    numberColumn(t("Rejects", "除外"), "rejects"),
  ];
  return card(t("Tracks", "試験場別の集計"), table("tracks", columns, rows));
}

function failedChecksTable(rows) {
  const columns = [
    runColumn(),
    vehicleColumn(),
    { ...startedColumn(), show: (row) => [h("time", minute(row.started_at)), h("small", row.track)], search: (row) => `${row.started_at} ${row.track}` },
    textColumn(t("Check", "項目"), (row) => joined([term("check", row.check), row.detail]), { show: (row) => [term("check", row.check), h("small", row.detail)] }),
    verdictColumn(t("Verdict", "判定"), "severity"),
    { ...numberColumn(t("Measured", "計測値"), "measured"), show: (row) => (row.unit ? withUnit(plain(row.measured), row.unit) : NONE) },
    { ...numberColumn(t("Limits", "許容範囲"), "high_limit"), show: (row) => (row.unit ? limitsText(row.low_limit, row.high_limit, row.unit) : NONE) },
  ];
  return card(t("Failed checks and warnings", "許容範囲を外れた項目と注意"), table("failed-checks", columns, rows, { size: 10 }));
}

function expectationsTable(id, rows, ...firstColumns) {
  const result = (row) => (row.unexpected ? badge("doubt", counted(row.unexpected, "row", "件")) : badge("good", t("None", "なし")));
  const columns = [
    ...firstColumns,
    textColumn(t("Expectation", "検証項目"), (row) => term("check", row.column)),
    { ...numberColumn(t("Limits", "許容範囲"), "high_limit"), show: (row) => (row.low_limit == null && row.high_limit == null ? t("Not null", "欠損なし") : limitsText(row.low_limit, row.high_limit)) },
    numberColumn(t("Evaluated", "検証件数"), "evaluated"),
    { ...numberColumn(t("Unexpected", "不適合"), "unexpected"), show: result },
  ];
  return table(id, columns, rows, { size: id === "output-checks" ? 20 : 10 });
}

function suiteName({ suite }) {
  const [protocol, scenario] = suite.split(".");
  return scenario ? `${term("protocol", protocol)} ${scenario}` : t("Input quality", "入力の妥当性");
}

// A reject goes by its own date, as in health_tracks.
const rejectYear = ({ started_at }) => (started_at ? Number(started_at.slice(0, 4)) - (Number(started_at.slice(5, 7)) < 4) : null);

PAGES.set("quality", async () => {
  const data = await load(programme.files.quality);
  const tracks = [null, ...distinct(data.tracks, "track").filter((name) => name != null)];
  const years = [null, ...ascending(distinct(data.tracks, "fiscal_year").filter(Boolean))];
  const [track, fiscal_year] = [chosen("track", tracks), chosen("year", years)];
  const within = (yearOf) => (row) => (track == null || (row.track ?? "(unknown)") === track) && (fiscal_year == null || yearOf(row) === fiscal_year);
  const [all = {}] = where(data.tracks, { track, fiscal_year });
  const rejects = data.rejects.filter(within(rejectYear));
  const ofTrack = data.tracks.filter((row) => row.track != null && (track == null || row.track === track));
  const title = t("Data quality", "データ品質");
  return {
    title,
    simulated: programme.release.simulated,
    content: [
      h("div.heading", h("h1", title), filters(
        filter("track", t("Track", "試験場"), tracks.map((name) => [name, trackName(name) ?? t("All tracks", "全試験場")]), track),
        filter("year", t("Fiscal year", "年度"), years.map((year) => [year, fiscalYear(year)]), fiscal_year),
      )),
      tiles(
        tile(t("Measured runs", "計測した走行"), fixed(all.runs_logged ?? 0)),
        tile(t("Fouls", "ファール"), [fixed(all.fouls ?? 0), h("small", ` ${percent(all.foul_rate_pct)}`)], t("Outside a tolerance", "許容範囲外")),
        tile(t("Unverified", "未確認"), fixed(all.unverified ?? 0), t("A checked value is missing", "判定に必要な値がない")),
        tile(t("Rejects", "除外"), fixed(rejects.length), t("Could not be used", "使用できなかった入力")),
      ),
      pair(foulsByCheck(where(data.by_check, { track, fiscal_year })), foulsByTrack(ofTrack)),
      tracksTable(where(ofTrack, { fiscal_year })),
      failedChecksTable(data.checks.filter(within((row) => row.fiscal_year))),
      card(t("Rejects and their remedies", "除外された入力と対処"), rejectsTable("rejects", rejects, vehicleColumn())),
      section(
        t("Great Expectations results", "Great Expectations の検証結果"),
        note(t("For the whole release, whatever the filters say.", "絞り込みにかかわらず、リリース全体の結果です。")),
        card(t("Input and scenario suites", "入力とシナリオの検証"), expectationsTable("expectations", data.expectations, textColumn(t("Suite", "スイート"), suiteName))),
        card(t("Output suite, run before publishing", "公開前の出力の検証"), expectationsTable("output-checks", programme.release.output_checks)),
      ),
      jobCard(),
    ],
  };
});
