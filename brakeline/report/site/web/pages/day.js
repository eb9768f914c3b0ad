// The test day: what a crew needs between two runs, on one screen.

const MOST_REASONS = 3; // more would push the grid off a tablet's screen
const MOST_CHOICES = 30;

const FOLLOWED = "followed", WHICHEVER = "last";

// A reject whose vehicle or track cannot be told may be ours. `ours` is null while no car is followed.
function concernsUs(reject, ours) {
  if (!ours || reject.vehicle_id === ours.vehicle_id) return true;
  if (reject.track != null && ours.track != null) return fold(reject.track) === fold(ours.track);
  return !programme.vehicleById.has(reject.vehicle_id);
}

// A rejected log may be the crew's last run. It stays until it is repaired, removed or put away by the reader.
function openRejects(ours) {
  const setting = (reject) => `dealt with ${JSON.stringify([reject.source, reject.place, reject.run_id, reject.started_at, reject.arrived_at])}`;
  const item = (reject) => {
    const click = () => {
      remember(setting(reject), "yes");
      show();
    };
    const about = joined([reject.run_id, reject.source, placeText(reject.place), reject.vehicle_id, reject.track, reject.started_at && minute(reject.started_at)]);
    return h(
      "div.reject",
      h("button.save", { type: "button", click, title: t("Hide it in this browser. The data-quality page keeps it.") }, t("Dealt with")),
      h("p", h("strong", t("Rejected: {reason}", { reason: term("reject", reject.reason) })), " ", link(href("quality"), about)),
      h("p", sentence(reject.message)),
    );
  };
  const [first, ...others] = programme.open_rejects.filter((reject) => concernsUs(reject, ours) && !remembered(setting(reject)));
  return first && h("div.callout.bad", { id: "late-reject" }, item(first), others.length > 0 && folded(t("{count} more rejected", { count: fixed(others.length) }), others.map(item)));
}

function lastVerdict(data, run, isInFuture) {
  const { tone, title, reasons, reaction } = verdictOf(data, run);
  const more = reasons.length > MOST_REASONS && h("li", link(runHref(run.vehicle_id, run.key), t("and {count} more", { count: reasons.length - MOST_REASONS })));
  const result = reaction ? joined([sceneName(run), reactionText(reaction)]) : resultText(run.outcome, run.initial_speed_kph, run.impact_speed_kph, run.reduction_rate);
  return h(
    `div.callout.${tone}`,
    { id: "last-verdict" },
    h("p.eyebrow", t("Last run"), " ", link(runHref(run.vehicle_id, run.key), run.run_id), !reaction && ` · ${caseName(run)}`, " · ", h("time", startedText(run))),
    h("h2", title),
    reasons.length > 0 && h("ul", reasons.slice(0, MOST_REASONS), more),
    h("p", result),
    isInFuture && h("p", h("strong.caution", t("This run is dated in the future. Check the logger's clock."))),
  );
}

function nextRun(next, total) {
  const head = h("p.eyebrow", t("Next run"));
  if (!next) {
    const why = total ? t("The procedure asks for no further run.") : t("No run fits a case of this protocol yet.");
    return h("div.callout.good", { id: "next-run" }, head, h("h2", total ? t("Finished") : NONE), h("p", why));
  }
  return h(
    `div.callout${next.caution ? ".bad" : ".next"}`,
    { id: "next-run" },
    head,
    h("h2", caseName(next), " ", h("span.attempt", attemptText(next))),
    h("p", nextReason(next)),
    wordsIn(stored(next.reason)),
  );
}

function dayTiles(total) {
  return h(
    "div.tiles",
    { id: "outlook" },
    tile(t("Valid runs left"), runsLeftText(total), total.runs_left_min !== total.runs_left_max && t("Fewest to most")),
    tile(t("Score so far"), outOf(total), !total.finished && reachableText(total)),
  );
}

// One table for every lighting. A ladder's partial tests share its last column, and a case opens its repeats.
function dayGrid(data, protocol) {
  const cases = where(data.cases, { protocol });
  const base = where(cases, { variant: "base" });
  const speeds = ascending(distinct(base, "test_speed_kph"));
  const ladders = grouped(base, "lighting", "system", "scenario").sort(([a], [b]) => collator.compare(joined([a.lighting, a.system, a.scenario]), joined([b.lighting, b.system, b.scenario])));
  const [next] = where(data.next_runs, { protocol, priority: 1 });
  const isNext = (row) => next && ofCase([next], row).length > 0;
  const cell = (row) => {
    if (!row) return h("td");
    const runs = runsOfCase(data, row);
    const content = [h("span.mark", caseMark(row)), runs.length > 0 && h("span.tries", runs.map(attemptMark).join(""))];
    return h(`td.${caseKind(row)}${isNext(row) ? ".next" : ""}`, { title: caseTitle(row) }, runs.length ? link(caseHref(runs[0]), content) : content);
  };
  const partials = ({ lighting, system, scenario }) => Object.keys(TERMS.short_variant).flatMap((variant) => where(cases, { lighting, system, scenario, variant })).filter((row) => row.basis !== "not_tested" || isNext(row) || runsOfCase(data, row).length);
  const anyPartial = ladders.some(([row]) => partials(row).length);
  const partialCell = (rows) => h(`td.partials${rows.some(isNext) ? ".next" : ""}`, rows.map((row) => h("span", { title: caseTitle(row) }, h("small", term("short_variant", row.variant)), caseMark(row))));
  const line = (ladder) => h(
    "tr",
    h("th", { scope: "row" }, `${ladder[0].scenario} ${ladder[0].system}`, h("small", term("lighting", ladder[0].lighting))),
    speeds.map((speed) => cell(ladder.find((row) => row.test_speed_kph === speed))),
    anyPartial && partialCell(partials(ladder[0])),
  );
  const head = h("tr", h("th", "km/h"), speeds.map((speed) => h("th", { scope: "col" }, plain(speed))), anyPartial && h("th.partials", { scope: "col" }, t("Partial tests")));
  return h("div.card", { id: "day-grid" }, h("div.scroll", h("table.grid.compact", h("thead", head), h("tbody", ladders.map(line)))), gridLegend(cases, data));
}

// The note on bedding the brakes in again matters only after a pause.
const isPaused = (total) => Date.now() - Date.parse(`${total.last_run_on}T00:00+09:00`) > 2 * 86400e3;

function assessmentChoice() {
  const nameOf = (row) => `${row.protocol}:${row.vehicle_id}`;
  if (route.params.has("of")) remember(FOLLOWED, route.params.get("of"));
  const asked = programme.last_runs.find((row) => nameOf(row) === (route.params.get("of") ?? remembered(FOLLOWED)));
  const offered = new Set([...programme.last_runs.slice(0, MOST_CHOICES), asked].filter(Boolean));
  const options = [...offered].map((row) => [nameOf(row), joined([row.vehicle_id, term("protocol", row.protocol), isChangedSinceSigned(row.vehicle_id, row.protocol) && t("Changed since signed")])]);
  const element = filter("of", t("Follow"), [[WHICHEVER, t("Whichever ran last")], ...options], asked ? nameOf(asked) : WHICHEVER);
  return { last: asked ?? programme.last_runs[0], followed: asked ?? null, element };
}

PAGES.set("day", async () => {
  const title = t("Test day");
  const { last, followed, element } = assessmentChoice();
  if (!last) {
    const why = t("The first run will appear here once its log has been measured.");
    return { title, simulated: programme.release.simulated, content: [heading(t("No run yet"), why), openRejects(null)] };
  }
  const { vehicle_id, protocol } = last;
  const vehicle = programme.vehicleById.get(vehicle_id);
  const data = await load(vehicle.file);
  const [[run], [total], due] = [where(data.runs, { key: last.key }), where(data.totals, { protocol }), where(data.next_runs, { protocol })];
  const newestFirst = where(data.runs, { protocol }).reverse();
  const reactions = protocol === "false_reaction";
  return {
    title: joined([title, vehicle.name ?? vehicle_id]),
    simulated: vehicle.simulated,
    provisional: total && provisionalOf([total]),
    content: [
      h("div.heading.tight", h("h1", namedVehicleLink(vehicle_id, protocol), " ", h("small", joined([vehicle.name && vehicle_id, term("protocol", protocol)]))), element),
      h(
        "div.day",
        h("div.now", openRejects(followed), lastVerdict(data, run, last.in_future), !reactions && nextRun(due[0], total)),
        h("div.so-far", reactions ? data.false_reaction_verdicts.map(falseReactionCallout) : total && [dayTiles(total), dayGrid(data, protocol)]),
      ),
      due[0]?.note && isPaused(total) && note(sentence(due[0].note)),
      !reactions && (await repeatsChart(data, runsOfCase(data, run))),
      reactions
        ? card(t("Runs, newest first"), falseReactionRuns(reactionsOf(data).reverse(), [runColumn(vehicle_id)]))
        : card(t("Runs, newest first"), table("day-runs", [runColumn(vehicle_id), startedColumn(), caseColumn(), ...resultColumns()], newestFirst, { size: 8 })),
    ],
  };
});
