// One case: its repeats on one plot, and side by side.

const runName = (run) => joined([run.run_id, run.status === "valid" ? `${MARKS[run.outcome]} ${fixed(run.reduction_rate, 2)}` : term("verdict", run.status), term("review", run.review)]);

function repeatsChart(data, runs) {
  return overlayChart(joined([t("Repeats"), caseName(runs[0])]), runs.map((run, index) => ({ run, data, name: runName(run), look: SERIES[index % SERIES.length] })));
}

// Runs on one plot. An entry is a run, its vehicle's data, its name, and its colour, symbol and dash.
async function overlayChart(title, entries) {
  const traceOf = ({ run, data }) => run.attempt == null && data.stories[run.key].trace && load(data.stories[run.key].trace);
  const loaded = await Promise.all(entries.map(async (entry) => ({ ...entry, trace: await traceOf(entry) })));
  const drawn = loaded.filter(({ trace }) => trace?.time_s);
  if (!drawn.length) {
    const { run, trace } = loaded.find((entry) => entry.run.attempt == null) ?? loaded[0];
    return noCharts(run, trace);
  }
  const series = drawn.flatMap(({ run, data, trace, name: given, look: [color, symbol, dash] }) => {
    const [x, name] = [elapsed(trace, run), literal(given)];
    const look = { line: { color, dash, width: 2 }, legendgroup: run.key, opacity: run.status === "valid" ? 1 : 0.55 };
    const events = runEvents(run, data.stories[run.key]).filter((event) => ["warning", "activation", "contact"].includes(event.name));
    const marks = {
      type: "scatter", mode: "markers", legendgroup: run.key, showlegend: false,
      x: values(events, "elapsed_s"),
      y: values(events, (event) => trace.vut_speed_kph[nearest(trace.time_s, event.time_s)]),
      marker: { color, size: 10, symbol: values(events, (event) => (event.name === "contact" ? symbol : `${symbol}-open`)), line: { width: 2, color } },
      ...hover(values(events, (event) => joined([run.run_id, term("event", event.name), withUnit(fixed(event.elapsed_s, 2), "s")]))),
    };
    return [curve(name, x, trace.vut_speed_kph, color, look), curve(name, x, trace.decel_mps2, color, { ...look, yaxis: "y2", showlegend: false }), marks];
  });
  const lines = series.filter((one) => one.mode === "lines");
  const span_s = [Math.min(...lines.map(({ x }) => x[0])), Math.max(...lines.map(({ x }) => x.at(-1)))];
  const absent = loaded.filter((entry) => !drawn.includes(entry)).map(({ run }) => run.run_id);
  const caption = sentences(
    t("An open mark is the warning or the AEBS activation, and a filled one is contact."),
    absent.length > 0 && t("No samples here for {runs}.", { runs: listed(absent) }),
  );
  const figure = chart(title, caption, series, {
    showlegend: true,
    hovermode: "x",
    xaxis: timeAxis(span_s, { anchor: "y2" }),
    yaxis: axis(t("Speed (km/h)"), { domain: [0.46, 1], rangemode: "tozero", hoverformat: ".1f" }),
    yaxis2: axis(t("Deceleration (m/s²)"), { domain: [0, 0.4], hoverformat: ".2f", autorangeoptions: { include: [-1, 4] } }),
  }, 440);
  return zoomable(figure, brakingSpan(drawn.map(({ run }) => run)));
}

PAGES.set("case", async () => {
  const { vehicle, data, run } = await addressedRun();
  if (!run) return noSuchRun();
  const runs = runsOfCase(data, run);
  const [row] = ofCase(data.cases, run);
  const columns = [
    runColumn(run.vehicle_id),
    statusColumn(),
    outcomeColumn(),
    ...speedColumns(),
    rateColumn(),
    numberColumn(t("TTC at AEBS (s)"), "ttc_at_activation_s", decimals(2)),
    numberColumn(t("Peak (m/s²)"), "peak_decel_mps2", decimals(1)),
  ];
  return {
    title: joined([vehicle.name ?? run.vehicle_id, caseName(run)]),
    simulated: vehicle.simulated,
    content: [
      heading(caseName(run), [namedVehicleLink(run.vehicle_id, run.protocol), ` · ${term("protocol", run.protocol)}`]),
      row && tiles(
        tile(t("Result of the case"), outcomeText(row.outcome) ?? NONE, term("basis", row.basis)),
        tile(t("Rate"), fixed(row.reduction_rate, 2)),
        tile(t("Runs used"), fixed(row.runs_used), t("of {count} driven", { count: fixed(runs.length) })),
        row.predata_kph != null && tile(t("Pre-data"), [fixed(row.predata_kph, 1), h("small", " km/h")], t("The maker's speed reduction")),
      ),
      await repeatsChart(data, runs),
      card(t("Its runs"), table("repeats", columns, runs)),
      flagsCard(ofCase(data.flags, run)),
    ],
  };
});
