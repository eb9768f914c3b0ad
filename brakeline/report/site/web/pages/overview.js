// The overview: the finding, scores and runs by year, and how fresh the data is.

// Rows of study_summary for the protocol and system with the most vehicles, first.
const byEvidence = (summary) => grouped(summary, "protocol", "system").sort((a, b) => b[0].vehicles - a[0].vehicles);

function hero() {
  const question = h("p.eyebrow", t("Can we drive fewer runs?", "試験回数は減らせるか"));
  const [rows] = byEvidence(programme.findings);
  if (!rows) {
    const why = t("The study needs a case that was driven under a median-of-three edition.", "検討には、3回の中央値を採用する版で実施した試験結果が必要です。");
    return h("div.hero", question, h("h1", t("There is nothing to replay yet.", "試算できる試験結果はまだありません。")), h("p", why));
  }
  const [single] = where(rows, { strategy: "single" });
  const worst = t(`Its worst error is ${fixed(single.worst_error, 2)} points. `, `得点誤差は最大${fixed(single.worst_error, 2)}点です。`);
  const more = link(href("study", { protocol: single.protocol, system: single.system }), t("See the study", "検討結果を見る"));
  return h("div.hero", question, h("h1", findingText(single)), h("p", worst, verdictText(rows), verdictCaution(rows), " ", more));
}

function overviewTiles() {
  const [all] = where(programme.years, { fiscal_year: null });
  const [{ runs, newest_run_at }] = programme.totals;
  const published = programme.release.created_at;
  return tiles(
    tile(t("Vehicles", "車両数"), fixed(programme.vehicles.length), t(counted(programme.assessments.length, "assessment"), `評価 ${fixed(programme.assessments.length)}件`)),
    tile(t("Runs", "走行本数"), fixed(runs), newest_run_at && t(`Newest on ${newest_run_at.slice(0, 10)}`, `最新の走行 ${newest_run_at.slice(0, 10)}`)),
    tile(t("Foul rate", "ファール率"), percent(all?.foul_rate_pct), link(href("quality"), t(`${counted(all?.fouls ?? 0, "foul")}, ${counted(programme.rejects, "reject")}`, `${fixed(all?.fouls ?? 0)}本（除外${fixed(programme.rejects)}件）`))),
    tile(t("Data published", "データの公開"), ago(published), inJapan(published)),
  );
}

function scoresByYear(years) {
  const series = grouped(where(programme.scores_by_year, { system: "AEBS" }), "protocol", "lighting");
  series.sort((a, b) => sum(b, "vehicles") - sum(a, "vehicles"));
  const traces = series.map((rows, index) => {
    const name = joined([term("protocol", rows[0].protocol), term("lighting", rows[0].lighting)]);
    const texts = values(rows, (row) => joined([name, percent(row.points_pct), counted(row.vehicles, "vehicle", "台")]));
    return lineSeries(index, name, values(rows, (row) => String(row.fiscal_year)), values(rows, "points_pct"), hover(texts));
  });
  if (!traces.length) return null;
  return chart(t("Scores by year", "年度別の得点率"), t("AEBS points earned, as a share of those possible", "AEBS試験の満点に対する得点の割合"), traces, {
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
    numberColumn(t("Vehicles", "台数"), "vehicles"),
    numberColumn(t("Lowest", "最低点"), "points_min", decimals(2)),
    numberColumn(t("Mean", "平均点"), "points_mean", decimals(2)),
    numberColumn(t("Highest", "最高点"), "points_max", decimals(2)),
    numberColumn(t("Share", "得点率"), "points_pct", percent),
  ];
  return folded(t("Scores by year, as a table", "年度別の得点（表）"), table("scores-by-year", columns, programme.scores_by_year));
}

PAGES.set("overview", () => {
  const years = programme.years.filter((row) => row.fiscal_year != null && row.runs);
  const newestFirst = [...programme.next_runs].sort((a, b) => b.fiscal_year - a.fiscal_year);
  const finished = t("No assessment has a run left to drive.", "残りの試験がある評価はありません。");
  return {
    title: t("Overview", "概要"),
    simulated: programme.release.simulated,
    provisional: anyProvisional(programme.assessments),
    content: [
      hero(),
      overviewTiles(),
      years.length > 0 && pair(scoresByYear(values(years, "fiscal_year")), runsByYear(years)),
      card(t("Next to drive", "次に実施する試験"), table("next-runs", [vehicleColumn(), protocolColumn(), ...nextRunColumns()], newestFirst, { size: 8, empty: finished })),
      jobCard(),
      scoresTable(),
    ],
  };
});
