// Data quality: fouls by check, track and year; rejects; notices; and the Great Expectations results.

function foulsByCheck(rows) {
  const checks = grouped(rows.filter((row) => row.severity !== "warning"), "check").sort((a, b) => sum(a, "runs_failed") - sum(b, "runs_failed"));
  const title = t("Fouls by check");
  if (!checks.length) return card(title, nothing(t("No run failed a check.")));
  const names = checks.map(([row]) => literal(term("check", row.check)));
  const counts = (severity) => checks.map((group) => sum(where(group, { severity }), "runs_failed"));
  const totals = barLabels(checks.map((group) => fixed(sum(group, "runs_failed"))));
  const traces = [
    barSeries(term("verdict", "foul"), counts("foul"), names, ORANGE, "", { orientation: "h" }),
    barSeries(term("verdict", "unverified"), counts("unverified"), names, INK, "", { orientation: "h", ...totals }),
  ];
  return chart(title, t("Runs that failed each check, as measured. One run may fail several."), traces, {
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
  return chart(t("Foul rate by track and year"), t("Fouls as a share of measured runs, over all years"), traces, {
    showlegend: true,
    xaxis: yearAxis(ascending(distinct(measured, "fiscal_year"))),
    yaxis: axis("", { ticksuffix: "%", rangemode: "tozero" }),
  }, 340);
}

function tracksTable(rows) {
  const columns = [
    trackColumn(),
    numberColumn(t("Measured runs"), "runs_logged"),
    numberColumn(t("Fouls"), "fouls"),
    numberColumn(t("Foul rate"), "foul_rate_pct", percent),
    numberColumn(t("Unverified"), "unverified"),
    numberColumn(t("Rejects"), "rejects"),
  ];
  return card(t("Tracks"), table("tracks", columns, rows));
}

function failedChecksTable(rows) {
  const columns = [
    runColumn(),
    vehicleColumn(),
    { ...startedColumn(), show: (row) => [h("time", minute(row.started_at)), h("small", row.track)], search: (row) => `${row.started_at} ${row.track}` },
    textColumn(t("Check"), (row) => joined([term("check", row.check), stored(row.detail)]), { show: (row) => [term("check", row.check), h("small", stored(row.detail))] }),
    { ...verdictColumn(t("Verdict"), "severity"), show: (row) => [verdictBadge(row.severity), reviewLine(row)] },
    { ...numberColumn(t("Measured"), "measured"), show: (row) => (row.unit ? withUnit(plain(row.measured), row.unit) : NONE) },
    { ...numberColumn(t("Limits"), "high_limit"), show: (row) => (row.unit ? limitsText(row.low_limit, row.high_limit, row.unit) : NONE) },
  ];
  return card(t("Failed checks and warnings"), table("failed-checks", columns, rows, { size: 10 }));
}

function noticesCard(notices) {
  const columns = [
    textColumn(t("Input"), "source", { show: (row) => h("span.path", row.source) }),
    termColumn(t("Kind"), "notice", "kind"),
    sentenceColumn(t("What it is, and what to do"), "message"),
  ];
  const about = t("Input that was left out or is in doubt, without being a rejected run. The filters do not apply.");
  return card(t("Notices"), note(about), table("notices", columns, notices, { size: 10, empty: t("There are no notices.") }));
}

function suitesCard(results) {
  const outcome = (row) => (row.success ? badge("good", t("Met")) : badge("doubt", t("Not met")));
  const columns = [
    textColumn(t("Check"), (row) => joined([row.check, row.suite]), { show: (row) => [row.check, h("small", joined([row.suite, row.table_name]))] }),
    termColumn(t("Effect"), "effect"),
    textColumn(t("Result"), (row) => cellText(outcome(row)), { show: (row) => [outcome(row), h("small", row.observed)] }),
    numberColumn(t("Rows checked"), "evaluated"),
    numberColumn(t("Without a value"), "missing"),
    numberColumn(t("Outside"), "unexpected"),
  ];
  return results.length > 0 && card(t("Your own expectations"), table("suite-results", columns, results, { size: 10 }));
}

const expectationColumns = () => [
  numberColumn(t("Rows checked"), "evaluated"),
  { ...numberColumn(t("Outside"), "unexpected"), show: (row) => (row.unexpected ? badge("doubt", counted(row.unexpected, "row")) : badge("good", t("None"))) },
];

function expectationFolds(expectations) {
  const limits = (row) => (row.low_limit == null && row.high_limit == null ? t("Must be given") : limitsText(row.low_limit, row.high_limit));
  const ofRuns = [
    textColumn(t("Applies to"), suiteName),
    termColumn(t("Check"), "check", "column"),
    { ...numberColumn(t("Limits"), "high_limit"), show: limits },
    ...expectationColumns(),
  ];
  const ofResults = [termColumn(t("Check"), "output_check", "column"), ...expectationColumns()];
  return section(
    t("Automatic checks in detail"),
    note(t("These are the Great Expectations results. The filters do not apply.")),
    folded(t("Checks of the runs"), table("expectations", ofRuns, expectations, { size: 10 })),
    folded(t("Checks of the results"), table("output-checks", ofResults, programme.release.output_checks, { size: 25 })),
  );
}

function suiteName({ suite }) {
  const [protocol, scenario] = suite.split(".");
  return scenario ? `${term("protocol", protocol)} ${scenario}` : t("Input quality");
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
  const title = t("Data quality");
  return {
    title,
    simulated: programme.release.simulated,
    content: [
      h("div.heading", h("h1", title), filters(
        filter("track", t("Track"), tracks.map((name) => [name, trackName(name) ?? t("All tracks")]), track),
        filter("year", t("Fiscal year"), years.map((year) => [year, fiscalYear(year)]), fiscal_year),
      )),
      tiles(
        tile(t("Measured runs"), fixed(all.runs_logged ?? 0)),
        tile(t("Fouls"), [fixed(all.fouls ?? 0), h("small", ` ${percent(all.foul_rate_pct)}`)], t("Outside a tolerance")),
        tile(t("Unverified"), fixed(all.unverified ?? 0), t("A checked value is missing")),
        tile(t("Rejects"), fixed(rejects.length), t("Could not be used")),
        tile(t("Notices"), fixed(data.notices.length), t("Left out, or in doubt")),
      ),
      pair(foulsByCheck(where(data.by_check, { track, fiscal_year })), foulsByTrack(ofTrack)),
      tracksTable(where(ofTrack, { fiscal_year })),
      failedChecksTable(data.checks.filter(within((row) => row.fiscal_year))),
      card(t("Rejects and their remedies"), rejectsTable("rejects", rejects, vehicleColumn())),
      noticesCard(data.notices),
      suitesCard(data.suite_results),
      jobCard(),
      expectationFolds(data.expectations),
    ],
  };
});
