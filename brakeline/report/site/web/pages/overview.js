// The overview: the recommendation, scores and runs by year, and how fresh the data is.

function overviewHero() {
  const [verdict] = verdictsByEvidence();
  return recommendation(verdict, verdict && h("p", link(href("decision"), t("See the grounds for the decision", "判断の根拠を見る"))));
}

function overviewTiles() {
  const [all] = where(programme.years, { fiscal_year: null });
  const [{ runs, newest_run_at }] = programme.totals;
  const published = programme.release.created_at;
  return tiles(
    tile(t("Vehicles", "車両数"), fixed(programme.vehicles.length), t(counted(programme.assessments.length, "assessment"), `評価 ${fixed(programme.assessments.length)}件`)),
    tile(t("Runs", "走行本数"), fixed(runs), newest_run_at && t(`Newest on ${newest_run_at.slice(0, 10)}`, `最新の走行 ${newest_run_at.slice(0, 10)}`)),
    tile(t("Foul rate", "ファール率"), percent(all?.foul_rate_pct), link(href("quality"), t(`${counted(all?.fouls ?? 0, "foul")}, ${counted(programme.rejects, "reject")}`, `${fixed(all?.fouls ?? 0)}本（除外${fixed(programme.rejects)}件）`))),
    tile(t("Last update", "最終更新"), ago(published), inJapan(published)),
  );
}

function scoresByYear(years) {
  const series = grouped(where(programme.scores_by_year, { system: "AEBS" }).filter((row) => row.vehicles), "protocol", "lighting");
  series.sort((a, b) => sum(b, "vehicles") - sum(a, "vehicles"));
  const traces = series.map((rows, index) => {
    const name = joined([term("protocol", rows[0].protocol), term("lighting", rows[0].lighting)]);
    const texts = values(rows, (row) => joined([name, percent(row.points_pct), counted(row.vehicles, "vehicle", "台")]));
    return lineSeries(index, name, values(rows, (row) => String(row.fiscal_year)), values(rows, "points_pct"), hover(texts));
  });
  if (!traces.length) return null;
  return chart(t("Scores by year", "年度別の得点率"), t("AEBS points of finished vehicles, as a share of those possible", "試験を終えた車両の、AEBS試験の満点に対する得点の割合"), traces, {
    showlegend: true,
    xaxis: yearAxis(years),
    yaxis: axis("", { ticksuffix: "%", autorangeoptions: { clipmax: 100.5 } }),
  });
}

function runsByYear(rows) {
  const x = values(rows, (row) => String(row.fiscal_year));
  const traces = [
    barSeries(term("verdict", "valid"), x, values(rows, (row) => row.runs - row.fouls - row.unverified), BLUE),
    barSeries(term("verdict", "foul"), x, values(rows, "fouls"), ORANGE, "/"),
    barSeries(term("verdict", "unverified"), x, values(rows, "unverified"), INK, "", barLabels(values(rows, (row) => fixed(row.runs)))),
  ];
  return chart(t("Runs by year", "年度別の走行本数"), t("Measured runs and result-sheet rows", "計測した走行と結果表の行の合計"), traces, {
    barmode: "stack",
    bargap: 0.4,
    hovermode: "x unified",
    xaxis: yearAxis(x),
    yaxis: axis("", { tickformat: ",d" }),
  });
}

function scoresTable() {
  const columns = [
    yearColumn(),
    textColumn(t("Protocol", "試験種別"), (row) => joined([term("protocol", row.protocol), term("lighting", row.lighting)])),
    textColumn(t("System", "装置"), "system"),
    numberColumn(t("Finished vehicles", "試験を終えた台数"), "vehicles"),
    numberColumn(t("Unfinished, left out", "試験中（対象外）"), "vehicles_unfinished"),
    numberColumn(t("Lowest", "最低点"), "points_min", decimals(2)),
    numberColumn(t("Mean", "平均点"), "points_mean", decimals(2)),
    numberColumn(t("Highest", "最高点"), "points_max", decimals(2)),
    numberColumn(t("Share", "得点率"), "points_pct", percent),
  ];
  return folded(t("Scores by year, as a table", "年度別の得点（表）"), table("scores-by-year", columns, programme.scores_by_year));
}

function changedSignatures() {
  const changed = where(programme.signatures, { changed_since_signed: true });
  const names = changed.map((row, index) => [index > 0 && t(", ", "、"), vehicleLink(row.vehicle_id, row.protocol)]);
  return changed.length > 0 && callout("bad", h("h2", t("Results have changed since they were signed", "署名後に変更された結果があります")), h("p", names));
}

PAGES.set("overview", () => {
  const years = programme.years.filter((row) => row.fiscal_year != null && row.runs);
  const newestFirst = [...programme.next_runs].sort((a, b) => b.fiscal_year - a.fiscal_year);
  const finished = t("No assessment has a run left to drive.", "残りの試験がある評価はありません。");
  return {
    title: t("Overview", "概要"),
    simulated: programme.release.simulated,
    provisional: provisionalOf(programme.assessments),
    content: [
      overviewHero(),
      changedSignatures(),
      overviewTiles(),
      years.length > 0 && pair(scoresByYear(values(years, "fiscal_year")), runsByYear(years)),
      nextRunsCard(t("Next to drive", "次に実施する試験"), "next-runs", newestFirst, { size: 8, empty: finished }, vehicleColumn(), protocolColumn()),
      jobCard(),
      scoresTable(),
    ],
  };
});
