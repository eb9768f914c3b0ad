// The lists of vehicles and of runs.

// Filters over columns of `rows`, each given as [column, label, text of a value, name in the address]. Returns the rows that pass too.
function narrowed(rows, specs) {
  const wanted = {};
  const elements = specs.map(([column, label, write, name = column]) => {
    const options = [null, ...distinct(rows, column).filter((value) => value != null).sort()];
    const value = chosen(name, options);
    if (value != null) wanted[column] = value;
    return filter(name, label, options.map((option) => [option, option == null ? t("All") : write(option)]), value);
  });
  return [filters(elements), where(rows, wanted)];
}

const protocolSpec = () => ["protocol", t("Protocol"), (code) => term("protocol", code)];
const yearSpec = () => ["fiscal_year", t("Fiscal year"), fiscalYear];
const keptSpecs = (...tables) => tables.flatMap((name) => programme.kept[name]).map((column) => [column, column, String, `by_${column}`]);
const meter = (share) => h("span.meter", { "aria-hidden": "true" }, h("i", { style: `width:${100 * share}%` }));

function progressBadge(row) {
  if (row.finished == null) return null;
  return row.finished ? badge("good", t("Finished")) : badge("doubt", t("{count} runs left", { count: runsLeftText(row) }));
}

PAGES.set("vehicles", () => {
  const scored = new Set(distinct(programme.assessments, "vehicle_id"));
  const unscored = programme.vehicles.filter(({ vehicle_id }) => !scored.has(vehicle_id));
  const [element, rows] = narrowed(programme.withVehicleFacts([...programme.assessments, ...unscored]), [protocolSpec(), yearSpec(), ...keptSpecs("vehicles")]);
  const share = (row) => (row.max_points ? row.points / row.max_points : null);
  const simulated = (row) => programme.vehicleById.get(row.vehicle_id).simulated;
  const mixed = !rows.every(simulated);
  const intact = (row) => where(programme.signatures, { vehicle_id: row.vehicle_id, protocol: row.protocol, changed_since_signed: false })[0];
  const progress = (row) => [progressBadge(row), h("div", signatureBadge(intact(row)))];
  const columns = [
    vehicleColumn(),
    textColumn(t("Name"), (row) => vehicleName(row.vehicle_id), {
      show: (row) => [vehicleName(row.vehicle_id), mixed && simulated(row) && h("small", t("Simulated"))],
    }),
    ...programme.kept.vehicles.map((column) => textColumn(column, column)),
    { ...protocolColumn(), show: (row) => [term("protocol", row.protocol), row.points_basis === "provisional" && h("small", term("points_basis", "provisional"))] },
    { ...yearColumn(), show: (row) => row.fiscal_year && fiscalYear(row.fiscal_year) },
    numberColumn(t("Score"), "points", decimals(2)),
    { ...numberColumn(t("Out of"), "max_points", plain), show: (row) => (row.points == null ? NONE : [plain(row.max_points), meter(share(row) ?? 0)]) },
    rows.some((row) => row.corrected_points != null) && numberColumn(t("Corrected"), "corrected_points", decimals(2)),
    textColumn(t("Progress"), (row) => cellText(progress(row)), { show: progress }),
    numberColumn(t("Flags"), "flags", (count) => (count ? fixed(count) : NONE)),
  ];
  const [title, provisional] = [t("Vehicles"), provisionalOf(rows)];
  const footnote = t("A score adds both systems and every lighting, and is out of the whole protocol.");
  return {
    title,
    simulated: rows.some(simulated),
    provisional,
    content: [h("div.heading", h("h1", title), element), card(t("Assessments"), table("vehicles", columns, rows, { size: 25 }), note(footnote, rows.some((row) => row.corrected_points != null) && [" ", correctedNote()]))],
  };
});

PAGES.set("runs", async () => {
  const { runs } = await load(programme.files.runs);
  const [element, rows] = narrowed(programme.withVehicleFacts(runs), [
    protocolSpec(),
    yearSpec(),
    ["track", t("Track"), trackName],
    ["status", t("Validity"), (code) => term("verdict", code)],
    ["outcome", t("Outcome"), outcomeText],
    ...(programme.reviews ? [["review", t("Review"), (code) => term("review", code)]] : []),
    ...keptSpecs("vehicles", "runs"),
  ]);
  const withProtocol = textColumn(t("Case"), (row) => joined([term("protocol", row.protocol), caseName(row)]), {
    show: (row) => [caseName(row), h("small", term("protocol", row.protocol))],
  });
  const title = t("Runs");
  return {
    title,
    simulated: programme.release.simulated,
    content: [
      h("div.heading", h("h1", title), element),
      card(t("Newest first"), table("runs", [runColumn(), vehicleColumn(), startedColumn(), withProtocol, ...resultColumns()], rows, { size: 25 })),
    ],
  };
});
