// What several pages show in the same way.
// A page returns { title, content, simulated, provisional }.

const PAGES = new Map();
const MARKS = { avoided: "○", mitigated: "△", not_activated: "×" };
const TONES = { valid: "good", ok: "good", pass: "good", foul: "bad", fail: "bad", unverified: "doubt", warning: "doubt", incomplete: "doubt", unknown: "doubt" };

const anyProvisional = (rows) => rows.some((row) => row.points_basis?.includes("provisional"));
const verdictBadge = (code) => (code == null ? NONE : badge(TONES[code] ?? "idle", term("verdict", code)));
const outcomeText = (outcome) => (outcome ? `${MARKS[outcome]}\u00a0${term("outcome", outcome)}` : null);
const vehicleName = (id) => programme.vehicleById.get(id)?.name ?? "";
const vehicleHref = (id, protocol) => href("vehicle", { id, protocol });
const runHref = (vehicleId, key) => href("run", { vehicle: vehicleId, key });
const vehicleLink = (id, protocol) => (programme.vehicleById.has(id) ? link(vehicleHref(id, protocol), id) : id);
const trackName = (track) => (track === "(unknown)" ? t("(unknown)", "（不明）") : track);
const english = (text) => h("span", { lang: "en" }, text);

const vehicleColumn = () =>
  textColumn(t("Vehicle", "車両"), "vehicle_id", {
    show: (row) => vehicleLink(row.vehicle_id, row.protocol),
    search: (row) => `${row.vehicle_id} ${vehicleName(row.vehicle_id)}`,
  });
const runColumn = (vehicleId) =>
  textColumn(t("Run", "走行ID"), "run_id", {
    show: (row) => link(runHref(vehicleId ?? row.vehicle_id, row.key), row.run_id ?? t("Sheet row", "結果表の行")),
  });
const startedText = (run) => (run.attempt == null ? minute(run.started_at) : run.started_at.slice(0, 10)); // a sheet row has only a date
const startedColumn = () => textColumn(t("Started (JST)", "走行日時"), "started_at", { show: (row) => h("time", startedText(row)) });
const protocolColumn = () => termColumn(t("Protocol", "試験種別"), "protocol");
const caseColumn = () => textColumn(t("Case", "試験条件"), caseName);
const trackColumn = () => textColumn(t("Track", "試験場"), (row) => trackName(row.track));
const yearColumn = () => textColumn(t("Fiscal year", "年度"), "fiscal_year", { show: (row) => fiscalYear(row.fiscal_year) });
const verdictColumn = (head, name) => textColumn(head, (row) => term("verdict", row[name]), { show: (row) => verdictBadge(row[name]) });

const statusColumn = () =>
  textColumn(t("Validity", "試験成立"), (row) => joined([term("verdict", row.status), termList("check", row.failed_checks)]), {
    show: (row) => [verdictBadge(row.status), row.failed_checks && h("small", termList("check", row.failed_checks))],
  });

const resultColumns = () => [
  statusColumn(),
  textColumn(t("Outcome", "回避可否"), (row) => outcomeText(row.outcome)),
  numberColumn(t("Rate", "速度低減率"), "reduction_rate", decimals(2)),
];

const nextRunColumns = () => [
  caseColumn(),
  textColumn(t("Attempt", "試験回数"), (row) => t(`Run ${row.attempt}`, `${row.attempt}回目`)),
  textColumn(t("Why", "理由"), (row) => stored(row.reason), { wide: true }),
];

function rejectsTable(id, rejects, ...firstColumns) {
  const remedy = (row) => route.japanese && known("remedy_ja", row.reason) && TERMS.remedy_ja[row.reason];
  const columns = [
    ...firstColumns,
    textColumn(t("Input", "入力"), (row) => joined([row.run_id, row.source, row.place]), {
      show: (row) => [row.run_id, h("small.path", joined([row.source, row.place]))],
    }),
    termColumn(t("Reason", "理由"), "reject", "reason"),
    textColumn(t("Cause and remedy", "原因と対処"), (row) => joined([remedy(row), row.message]), {
      wide: true,
      show: (row) => (remedy(row) ? [remedy(row), h("small", english(row.message))] : row.message),
    }),
  ];
  return table(id, columns, rejects, { size: 10, empty: t("No input was rejected.", "除外された入力はありません。") });
}

function toleranceText(points) {
  if (points == null) return t("the tolerated error", "許容誤差");
  return t(`±${plain(points)} point${points === 1 ? "" : "s"}`, `±${plain(points)}点`);
}

// `row` is a row of study_summary.
function findingText(row) {
  const [strategy, protocol] = [term("strategy", row.strategy), term("protocol", row.protocol)];
  const [within, all, tolerance] = [fixed(row.vehicles_within_tolerance), fixed(row.vehicles), toleranceText(row.tolerated_points)];
  const [saves, change] = [row.run_reduction_pct >= 0, percent(Math.abs(row.run_reduction_pct))];
  return t(
    `${strategy} would ${saves ? "save" : "add"} ${change} of ${protocol.toLowerCase()} ${row.system} runs and keep ${within} of ${counted(row.vehicles, "vehicle")} within ${tolerance}.`,
    `${protocol}の${row.system}試験を「${strategy}」にすると、試験回数は${change}${saves ? "減り" : "増え"}、${all}台中${within}台の得点誤差が${tolerance}以内に収まります。`,
  );
}

// `rows` holds one row of study_summary for each strategy.
function verdictText(rows) {
  const { protocol, system, fiscal_year, vehicles, tolerated_points } = rows[0];
  const [verdict] = where(programme.verdicts, { protocol, system, fiscal_year });
  const tolerance = toleranceText(tolerated_points);
  if (verdict.kind === "too_few_vehicles") {
    return t(
      `Too few vehicles to choose a strategy: ${vehicles}, and it takes ${programme.min_vehicles}.`,
      `対象が${vehicles}台のため、試験方式の良否は判断できません（${programme.min_vehicles}台以上必要）。`,
    );
  }
  if (verdict.kind === "none_within") {
    return t(`No strategy saves runs and keeps every vehicle within ${tolerance}.`, `試験回数を減らし、かつ全車両を${tolerance}以内に収める試験方式はありません。`);
  }
  const [best] = where(rows, { strategy: verdict.strategy });
  const [name, saved] = [term("strategy", best.strategy), percent(best.run_reduction_pct)];
  return t(
    `The cheapest strategy that keeps every vehicle within ${tolerance} is “${name}”, which saves ${saved}.`,
    `全車両が${tolerance}以内に収まる方式のうち、試験回数が最も少ないのは「${name}」（削減率${saved}）です。`,
  );
}

// The replay keeps the set of cases fixed. Say so where that hides a larger error of the chosen strategy.
function verdictCaution(rows) {
  const { protocol, system, fiscal_year } = rows[0];
  const [{ strategy }] = where(programme.verdicts, { protocol, system, fiscal_year });
  if (!strategy) return null;
  const [[row], [effect]] = [where(rows, { strategy }), where(programme.effects, { protocol, fiscal_year, strategy })];
  const whole = Math.max(-effect.full_error_min, effect.full_error_max);
  return whole > Math.max(row.worst_error, row.tolerated_points ?? 0) && t(
    ` With passes and FCWS cases decided anew, that one moves a whole score by up to ${fixed(whole, 2)}.`,
    `ただし、パスとFCWS試験の要否を判定し直すと、合計得点は最大${fixed(whole, 2)}点変わります。`,
  );
}

function notFound(what) {
  const title = t("Not found", "見つかりません");
  return { title, content: [heading(title), nothing(what, " ", link(href("overview"), t("Go to the overview", "概要へ戻る")))] };
}
