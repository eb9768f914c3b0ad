// False reaction (UN R152, annex 3, appendix 2): verdicts, runs, and ordinary drivers.

const sceneName = (row) => `${row.scenario} ${term("false_reaction_scenario", row.scenario)}`;

function scenarioResult(verdict, scenario) {
  const lists = { pass: verdict.scenarios_passed, fail: verdict.scenarios_failed, incomplete: verdict.scenarios_open };
  return Object.keys(lists).find((result) => lists[result]?.split(";").includes(scenario));
}

function reactionText(run) {
  const reactions = [run.warned && t("Warned"), run.braked && t("Braked")].filter(Boolean);
  if (reactions.length) return listed(reactions);
  return run.warned == null || run.braked == null ? t("Not logged") : t("None");
}

function falseReactionCallout(verdict) {
  const line = (scenario) => [sceneName({ scenario }), verdictBadge(scenarioResult(verdict, scenario))];
  const title = h("h2", `${term("protocol", "false_reaction")}${t(": ")}${term("verdict", verdict.verdict)}`);
  return callout(TONES[verdict.verdict], title, facts(Object.keys(TERMS.false_reaction_scenario).map(line)));
}

const speedAndTtc = (run, moment) =>
  run[`${moment}_speed_kph`] == null ? NONE : `${fixed(run[`${moment}_speed_kph`], 1)} km/h · ${withUnit(fixed(run[`${moment}_ttc_s`], 1), "s")}`;

// One vehicle's false-reaction runs, with what `runs` knows of each: its review, for one.
const reactionsOf = (data) => data.false_reaction_runs.map((row) => ({ ...where(data.runs, { key: row.key })[0], ...row }));

function falseReactionRuns(runs, firstColumns) {
  const at = (moment) => ({ ...numberColumn(term("moment", moment), `${moment}_speed_kph`), show: (run) => speedAndTtc(run, moment) });
  const columns = [
    ...firstColumns,
    textColumn(t("Scenario"), (run) => joined([run.scenario, term("target_kind", run.target_kind)])),
    at("steering"),
    at("clearing"),
    statusColumn(),
    textColumn(t("Reaction"), reactionText),
    verdictColumn(t("Result"), "result"),
  ];
  return table("false-reaction-runs", columns, runs, { size: 10 });
}

function verdictsTable(verdicts) {
  const scenarioColumn = (scenario) =>
    textColumn(scenario, (row) => term("verdict", scenarioResult(row, scenario)), { show: (row) => verdictBadge(scenarioResult(row, scenario)) });
  const scenarios = Object.keys(TERMS.false_reaction_scenario);
  const columns = [
    { ...vehicleColumn(), show: (row) => [vehicleLink(row.vehicle_id, "false_reaction"), h("small", vehicleName(row.vehicle_id))] },
    verdictColumn(t("Verdict"), "verdict"),
    ...scenarios.map(scenarioColumn),
    { ...numberColumn(t("Valid runs"), "valid_runs"), show: (row) => `${row.valid_runs} / ${row.runs}` },
    numberColumn(t("Reactions in void runs"), "uncounted_reactions"),
  ];
  const legend = h("div.legend", scenarios.map((code) => h("span", h("b", code), term("false_reaction_scenario", code))));
  return card(t("Verdicts"), table("false-reaction-verdicts", columns, verdicts), legend);
}

const inOrderDriven = (a, b) => collator.compare(a.scenario + a.target_kind, b.scenario + b.target_kind) || (b.moment === "steering") - (a.moment === "steering");

function driversChart(title, rows, column, limit) {
  const traces = grouped(rows, "moment").map((group, index) => {
    const [color] = SERIES[index];
    const quartile = (name) => values(group, column(name));
    return {
      type: "box",
      name: term("moment", group[0].moment),
      x: values(group, (row) => literal(`${row.scenario} ${term("target_kind", row.target_kind)}`)),
      ...{ lowerfence: quartile("min"), q1: quartile("p25"), median: quartile("median"), q3: quartile("p75"), upperfence: quartile("max") },
      line: { color, width: 1.5 },
      fillcolor: index ? "#fff" : "#b3d5e8",
    };
  });
  return chart(title, limit, traces, { boxmode: "group", xaxis: categoryAxis(t("Scenario")), yaxis: axis("", { rangemode: "tozero", hoverformat: ".1f" }) }, 280);
}

function ordinaryDrivers(rows) {
  const simulated = rows[0].simulated;
  const columns = [
    textColumn(t("Scenario"), (row) => joined([row.scenario, term("target_kind", row.target_kind)])),
    termColumn(t("Moment"), "moment"),
    numberColumn(t("Drivers"), "drivers"),
    numberColumn(t("Runs"), "runs"),
    numberColumn(t("On the brake"), "on_brake_pct", percent),
    numberColumn(t("Minimum speed (km/h)"), "speed_limit_kph"),
    numberColumn(t("Maximum TTC (s)"), "ttc_limit_s", decimals(1)),
  ];
  const boxes = t("Lowest, quartiles and highest");
  return section(
    t("Ordinary drivers") + (simulated ? t(" (simulated)") : ""),
    pair(driversChart(t("Speed (km/h)"), rows, (name) => `speed_${name}_kph`, boxes), driversChart(t("TTC (s)"), rows, (name) => `ttc_${name}_s`, boxes)),
    card(
      t("The limits that follow"),
      table(simulated ? "simulated-drivers" : "drivers", columns, rows),
      note(t("The 75th percentile of speed and the 25th of TTC. Runs are judged by their edition's limits, not by these.")),
    ),
  );
}

PAGES.set("false-reaction", async () => {
  const { verdicts, runs, drivers } = await load(programme.files.false_reaction);
  const title = term("protocol", "false_reaction");
  const rule = t("UN R152, annex 3, appendix 2. A valid run passes if the system neither warns nor brakes.");
  const count = (verdict) => tile(term("verdict", verdict), [fixed(where(verdicts, { verdict }).length), h("small", " ", t("of {vehicles}", { vehicles: counted(verdicts.length, "vehicle") }))]);
  const tested = runs.filter((run) => run.ordinary_driver == null);
  return {
    title,
    simulated: runs.some((run) => run.simulated),
    content: [
      heading(title, rule),
      !runs.length && card(null, nothing(t("There is no false-reaction run."))),
      verdicts.length > 0 && [tiles(["pass", "fail", "incomplete"].map(count)), verdictsTable(verdicts)],
      tested.length > 0 && card(t("Test runs, with speed and TTC"), falseReactionRuns(tested, [runColumn(), vehicleColumn()])),
      grouped(drivers.sort(inOrderDriven), "simulated").map(ordinaryDrivers),
    ],
  };
});
