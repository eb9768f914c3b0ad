// Data quality: fouls by check, track and year; rejects; notices; and the Great Expectations results.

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
  return chart(title, t("Runs that failed each check, as measured. One run may fail several.", "計測の時点で各項目に該当した走行の本数（複数項目への該当を含む）"), traces, {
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
    textColumn(t("Check", "項目"), (row) => joined([term("check", row.check), stored(row.detail)]), { show: (row) => [term("check", row.check), h("small", stored(row.detail))] }),
    { ...verdictColumn(t("Verdict", "判定"), "severity"), show: (row) => [verdictBadge(row.severity), reviewLine(row)] },
    { ...numberColumn(t("Measured", "計測値"), "measured"), show: (row) => (row.unit ? withUnit(plain(row.measured), row.unit) : NONE) },
    { ...numberColumn(t("Limits", "許容範囲"), "high_limit"), show: (row) => (row.unit ? limitsText(row.low_limit, row.high_limit, row.unit) : NONE) },
  ];
  return card(t("Failed checks and warnings", "許容範囲を外れた項目と注意"), table("failed-checks", columns, rows, { size: 10 }));
}

function noticesCard(notices) {
  const columns = [
    textColumn(t("Input", "入力"), "source", { show: (row) => h("span.path", row.source) }),
    termColumn(t("Kind", "種類"), "notice", "kind"),
    textColumn(t("What it is, and what to do", "内容と対処"), (row) => stored(row.message), { wide: true, show: (row) => sentence(row.message) }),
  ];
  const about = t("Input that was left out or is in doubt, without being a rejected run. The filters do not apply.", "走行の除外には当たらないものの、使用しなかった入力や疑わしい入力です。絞り込みの対象外です。");
  return card(t("Notices", "お知らせ"), note(about), table("notices", columns, notices, { size: 10, empty: t("There are no notices.", "お知らせはありません。") }));
}

const expectationColumns = () => [
  numberColumn(t("Rows checked", "検証件数"), "evaluated"),
  { ...numberColumn(t("Outside", "不適合"), "unexpected"), show: (row) => (row.unexpected ? badge("doubt", counted(row.unexpected, "row", "件")) : badge("good", t("None", "なし"))) },
];

function expectationFolds(expectations) {
  const limits = (row) => (row.low_limit == null && row.high_limit == null ? t("Must be given", "欠損なし") : limitsText(row.low_limit, row.high_limit));
  const ofRuns = [
    textColumn(t("Applies to", "対象"), suiteName),
    termColumn(t("Check", "検証項目"), "check", "column"),
    { ...numberColumn(t("Limits", "許容範囲"), "high_limit"), show: limits },
    ...expectationColumns(),
  ];
  const ofResults = [termColumn(t("Check", "検証項目"), "output_check", "column"), ...expectationColumns()];
  return section(
    t("Automatic checks in detail", "自動検証の詳細"),
    note(t("These are the Great Expectations results. The filters do not apply.", "Great Expectations による検証結果です。絞り込みの対象外です。")),
    folded(t("Checks of the runs", "走行の検証"), table("expectations", ofRuns, expectations, { size: 10 })),
    folded(t("Checks of the results", "集計結果の検算"), table("output-checks", ofResults, programme.release.output_checks, { size: 25 })),
  );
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
        tile(t("Notices", "お知らせ"), fixed(data.notices.length), t("Left out, or in doubt", "未使用・要確認の入力")),
      ),
      pair(foulsByCheck(where(data.by_check, { track, fiscal_year })), foulsByTrack(ofTrack)),
      tracksTable(where(ofTrack, { fiscal_year })),
      failedChecksTable(data.checks.filter(within((row) => row.fiscal_year))),
      card(t("Rejects and their remedies", "除外された入力と対処"), rejectsTable("rejects", rejects, vehicleColumn())),
      noticesCard(data.notices),
      jobCard(),
      expectationFolds(data.expectations),
    ],
  };
});
