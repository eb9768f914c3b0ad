// The overview: the recommendation, scores and runs by year, and how fresh the data is.

function overviewHero() {
  const [verdict] = verdictsByEvidence();
  return recommendation(verdict, verdict && h("p", link(href("decision"), t("See the grounds for the decision"))));
}

function overviewTiles() {
  const [all] = where(programme.years, { fiscal_year: null });
  const [{ runs, newest_run_at }] = programme.totals;
  const published = programme.release.created_at;
  return tiles(
    tile(t("Vehicles"), fixed(programme.vehicles.length), counted(programme.assessments.length, "assessment")),
    tile(t("Runs"), fixed(runs), newest_run_at && t("Newest on {newest_run_at}", { newest_run_at: newest_run_at.slice(0, 10) })),
    tile(t("Foul rate"), percent(all?.foul_rate_pct), link(href("quality"), t("Fouls: {fouls}, rejects: {rejects}", { fouls: fixed(all?.fouls ?? 0), rejects: fixed(programme.rejects) }))),
    tile(t("Last update"), ago(published), inJapan(published)),
  );
}

function scoresByYear(years) {
  const series = grouped(where(programme.scores_by_year, { system: "AEBS" }).filter((row) => row.vehicles), "protocol", "lighting");
  series.sort((a, b) => sum(b, "vehicles") - sum(a, "vehicles"));
  const traces = series.map((rows, index) => {
    const name = joined([term("protocol", rows[0].protocol), term("lighting", rows[0].lighting)]);
    const texts = values(rows, (row) => joined([name, percent(row.points_pct), counted(row.vehicles, "vehicle")]));
    return lineSeries(index, name, values(rows, (row) => String(row.fiscal_year)), values(rows, "points_pct"), hover(texts));
  });
  if (!traces.length) return null;
  return chart(t("Scores by year"), t("AEBS points of finished vehicles, as a share of those possible"), traces, {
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
  return chart(t("Runs by year"), t("Measured runs and result-sheet rows"), traces, {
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
    textColumn(t("Protocol"), (row) => joined([term("protocol", row.protocol), term("lighting", row.lighting)])),
    textColumn(t("System"), "system"),
    numberColumn(t("Finished vehicles"), "vehicles"),
    numberColumn(t("Unfinished, left out"), "vehicles_unfinished"),
    numberColumn(t("Lowest"), "points_min", decimals(2)),
    numberColumn(t("Mean"), "points_mean", decimals(2)),
    numberColumn(t("Highest"), "points_max", decimals(2)),
    numberColumn(t("Share"), "points_pct", percent),
  ];
  return folded(t("Scores by year, as a table"), table("scores-by-year", columns, programme.scores_by_year));
}

function changedSignatures() {
  const changed = where(programme.signatures, { changed_since_signed: true });
  const names = changed.map((row, index) => [index > 0 && t(", "), link(vehicleHref(row.vehicle_id, row.protocol), row.vehicle_id)]);
  return changed.length > 0 && callout("bad", h("h2", t("Results have changed since they were signed")), h("p", names));
}

PAGES.set("overview", () => {
  const years = programme.years.filter((row) => row.fiscal_year != null && row.runs);
  const newestFirst = [...programme.next_runs].sort((a, b) => b.fiscal_year - a.fiscal_year);
  const finished = t("No assessment has a run left to drive.");
  return {
    title: t("Overview"),
    simulated: programme.release.simulated,
    provisional: provisionalOf(programme.assessments),
    content: [
      overviewHero(),
      changedSignatures(),
      overviewTiles(),
      years.length > 0 && pair(scoresByYear(values(years, "fiscal_year")), runsByYear(years)),
      nextRunsCard(t("Next to drive"), "next-runs", newestFirst, { size: 8, empty: finished }, vehicleColumn(), protocolColumn()),
      jobCard(),
      scoresTable(),
    ],
  };
});
