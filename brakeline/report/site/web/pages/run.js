// One run: its verdict and why, its events, its checks and its charts.

const checkLimits = (check) => limitsText(check.low_limit, check.high_limit, check.unit, decimals(check.decimals));
const isFailed = (check) => ["foul", "unverified", "warning"].includes(check.verdict);

function runChecks(data, run, story) {
  const checks = story.checks.map(([shared, lowest, highest]) => {
    const [check, verdict, low_limit, high_limit, decimals, unit, clause] = data.shared_checks[shared];
    const [{ measured, time_s, detail } = {}] = where(data.checks, { key: run.key, check });
    const worst_s = time_s == null ? null : time_s - run.start_time_s;
    return { check, verdict, lowest, highest, low_limit, high_limit, decimals, unit, clause, measured, worst_s, detail, crossing: !story.ahead };
  });
  // The checks of the user's own suites are known only by their failures.
  const ofSuites = where(data.checks, { key: run.key }).filter((row) => !checks.some(({ check }) => check === row.check));
  checks.push(...ofSuites.map(({ check, severity, clause, detail }) => ({ check, verdict: severity, clause, detail })));
  return checks.sort((a, b) => isFailed(b) - isFailed(a));
}

function runEvents(run, story, reaction) {
  const moments = Object.keys(TERMS.moment).map((name) => [reaction?.[`${name}_time_s`], name]);
  return [...story.events, ...moments.filter(([time_s]) => time_s != null)]
    .map(([time_s, name]) => ({ name, time_s, elapsed_s: time_s - run.start_time_s }))
    .sort((a, b) => a.time_s - b.time_s);
}

function whyFailed(check) {
  const name = h("strong", term("check", check.check), t(": "));
  if (check.verdict === "unverified") return [name, check.detail ? sentence(check.detail) : t("not given, or it has a gap while tolerances apply.")];
  if (!check.unit) return [name, check.detail ? sentence(check.detail) : term("verdict", check.verdict)];
  const [value, limits] = [withUnit(fixed(check.measured, check.decimals), check.unit), checkLimits(check)];
  const found = check.worst_s == null
    ? t("{value}; allowed {limits}.", { value, limits })
    : t("{value}, {time} s after the start; allowed {limits}.", { value, limits, time: fixed(check.worst_s, 2) });
  return [name, sentences(found, stored(check.detail), check.verdict === "warning" && t("This is only a warning."))];
}

// A run's verdict in words, with an item for each reason: its review, and the checks that it failed.
function verdictOf(data, run) {
  const [reaction] = where(data.false_reaction_runs, { key: run.key });
  const reviews = where(data.reviews, { key: run.key });
  const used = run.used_as
    ? t("Valid: run {used_as} of its case", { used_as: run.used_as })
    : t("Valid, but not used for its case's result");
  const result = reaction?.result ? `${term("verdict", "valid")}${t(": ")}${term("verdict", reaction.result)}` : t("Valid: an ordinary driver's run");
  const title = {
    foul: t("Foul: this run does not count"),
    unverified: t("Unverified: this run does not count"),
    valid: reaction ? result : used,
  }[run.status];
  const failed = runChecks(data, run, data.stories[run.key]).filter(isFailed).sort((a, b) => (a.verdict === "warning") - (b.verdict === "warning"));
  const reasons = [
    ...rejectedReviews(run).map(rejectedReviewItem),
    run.review && h("li", h("strong", reviewText(run)), " ", videoLink(run.video), h("small", measuredText(run))),
    isOutdated(reviews) && h("li", badge("doubt", t("Log changed since")), " ", outdatedText()),
    ...failed.map((check) => h("li", whyFailed(check))),
  ];
  return { tone: TONES[reaction?.result ?? run.status], title, reasons: reasons.filter(Boolean), reaction };
}

function runVerdict(data, run) {
  const { tone, title, reasons, reaction } = verdictOf(data, run);
  const [next] = where(data.next_runs, { protocol: run.protocol, priority: 1 });
  const nextLine = next
    ? [h("strong", t("Drive next: ")), link(vehicleHref(run.vehicle_id, run.protocol), caseName(next)), t(". "), nextReason(next)]
    : t("Its assessment needs no further run.");
  return callout(tone, h("h2", title), reasons.length > 0 && h("ul", reasons), !reaction && [h("p", nextLine), wordsIn(stored(next?.reason))]);
}

function runTiles(run, story, reaction) {
  const speed = (value) => [fixed(value, 1), value != null && h("small", " km/h")];
  if (reaction) {
    const at = (moment) => tile(term("moment", moment), speed(reaction[`${moment}_speed_kph`]), `TTC ${withUnit(fixed(reaction[`${moment}_ttc_s`], 2), "s")}`);
    const when = reaction.ttc_at_reaction_s != null && `TTC ${fixed(reaction.ttc_at_reaction_s, 2)} s`;
    return tiles(tile(t("Reaction"), reactionText(reaction), when), tile(term("check", "approach_speed"), speed(reaction.approach_speed_kph)), at("steering"), at("clearing"));
  }
  const closing = story.ahead && t("Closing speed");
  return tiles(
    tile(t("Outcome"), outcomeText(run.outcome), !isCorrected(run) && run.closest_gap_m > 0 && t("Closest gap {closest_gap_m} m", { closest_gap_m: fixed(run.closest_gap_m, 2) })),
    tile(t("Initial speed"), speed(run.initial_speed_kph), closing),
    tile(t("Impact speed"), speed(run.impact_speed_kph), run.impact_speed_kph != null && closing),
    tile(t("Reduction"), speed(run.speed_reduction_kph)),
    tile(t("Rate"), fixed(run.reduction_rate, 2)),
  );
}

function eventsCard(run, events, reaction) {
  const ttc = { warning: run.ttc_at_warning_s, activation: run.ttc_at_activation_s, steering: reaction?.steering_ttc_s, clearing: reaction?.clearing_ttc_s };
  const columns = [
    termColumn(t("Event"), "event", "name"),
    numberColumn(t("After the start (s)"), "elapsed_s", decimals(2)),
    numberColumn(t("Log's clock"), "time_s", (time_s) => time_s.toFixed(2)),
    numberColumn(t("TTC (s)"), (event) => ttc[event.name], decimals(2)),
  ];
  return events.length > 0 && card(t("Events"), table("events", columns, events));
}

// The band takes the middle of the gauge; a one-sided limit leaves it open to one edge.
function gauge({ lowest, highest, low_limit, high_limit, unit, verdict }) {
  if (lowest == null || !unit) return "";
  const width = high_limit != null && low_limit != null ? high_limit - low_limit : Math.abs(high_limit ?? low_limit);
  const from = low_limit ?? high_limit - (width || 1);
  const at = (value) => Math.min(98, Math.max(2, 25 + (50 * (value - from)) / (width || 1)));
  const bar = (tag, left, right) => h(tag, { style: `left:${left}%;width:${right - left}%` });
  return h(
    `span.gauge${isFailed({ verdict }) ? ".outside" : ""}`,
    { "aria-hidden": "true" },
    bar(low_limit == null ? "i.from-nothing" : high_limit == null ? "i.to-nothing" : "i", low_limit == null ? 0 : at(low_limit), high_limit == null ? 100 : at(high_limit)),
    bar("b", at(lowest), at(highest)),
  );
}

function checksCard(checks) {
  const measured = (check) => (check.unit ? withUnit(check.lowest === check.highest ? fixed(check.lowest, check.decimals) : span(check.lowest, check.highest, decimals(check.decimals)), check.unit) : NONE);
  const columns = [
    textColumn(t("Check and clause"), (check) => joined([term("check", check.check), stored(check.clause)]), {
      show: (check) => [term("check", check.check), h("small", stored(check.clause))],
      wide: true,
    }),
    verdictColumn(t("Verdict"), "verdict"),
    { ...numberColumn(t("Measured"), "highest"), show: measured, search: measured },
    { ...numberColumn(t("Allowed"), "high_limit"), show: (check) => (check.unit ? checkLimits(check) : NONE) },
    textColumn(t("Against the band"), isFailed, { show: gauge, search: () => "", picture: true }),
  ];
  const rounding = t("Each value is rounded half up to its limit's last digit, then compared.");
  return checks.length > 0 && card(t("Every check"), table("checks", columns, checks, { size: 50 }), note(rounding), wordsIn(checks.map((check) => stored(check.clause))));
}

// The user's own metrics, and the columns that the user keeps.
function usersFactsCard(run) {
  const valueText = (value) => (typeof value === "number" ? plain(Number(value.toPrecision(6))) : String(value ?? NONE));
  const metrics = programme.metrics.map(([name, unit, meaning]) => [name, [withUnit(valueText(run[name]), unit), h("small", meaning)]]);
  const kept = programme.kept.runs.filter((name) => run[name] != null).map((name) => [name, String(run[name])]);
  return metrics.length + kept.length > 0 && h("div.card", { id: "users-facts" }, h("h3", t("Your own metrics and columns")), facts([...metrics, ...kept]));
}

function runCharts(trace, run, checks, events, eventsTable, cursor, video) {
  const x = elapsed(trace, run);
  const until_s = events.find((event) => event.name === "checked_until")?.elapsed_s ?? x.at(-1);
  const motion = withCursor(zoomable(motionChart(trace, x, events), brakingSpan([run])), cursor);
  const banded = checks.filter((check) => trace.checked[check.check]);
  return [
    h("div.pair.run", motion, h("div.stack", video, planChart(trace, run, cursor), !video && eventsTable)),
    video && eventsTable,
    residualSection(trace, run, checks),
    banded.length > 0 && section(
      t("Against the tolerance bands"),
      note(t("A value must stay in its band between the two dotted lines. A ring marks the worst value of a failed check.")),
      h("div.thirds", banded.map((check) => checkChart(check, x, trace.checked[check.check], until_s))),
    ),
  ];
}

function noCharts(run, trace) {
  const unlisted = run.attempt == null
    ? t("This report holds charts for only some runs. “brakeline serve” draws any run, and “brakeline report --traces all” writes them all.")
    : t("The run is known only from a result sheet.");
  return card(t("No charts"), nothing(trace ? stored(trace.missing) : unlisted));
}

// Where the run lies in its recording, and the other files that were joined to it.
function recordingCard(run, trace) {
  const { recording_offset_s: offset_s, recording_length_s: length_s, approach_number: number } = run;
  const place = offset_s != null && t("The run starts {offset_s} into a recording of {length_s}.", { offset_s: duration(offset_s), length_s: duration(length_s) });
  const text = sentences(place, number > 1 && t("It is approach {number}.", { number }));
  if (trace?.recording) return recordingChart(trace.recording, run, text);
  return (number > 1 || offset_s > 60) && card(t("Where in the recording"), h("p", text));
}

async function addressedRun() {
  const vehicle = programme.vehicleById.get(route.params.get("vehicle"));
  const data = vehicle && (await load(vehicle.file));
  return { vehicle, data, run: data?.runs.find((row) => row.key === route.params.get("key")) };
}

const noSuchRun = () => notFound(t("There is no such run."));

PAGES.set("run", async () => {
  const { vehicle, data, run } = await addressedRun();
  if (!run) return noSuchRun();
  const index = data.runs.indexOf(run);
  const story = data.stories[run.key];
  const trace = story.trace && (await load(story.trace));
  const [reaction] = where(data.false_reaction_runs, { key: run.key });
  const [checks, events] = [runChecks(data, run, story), runEvents(run, story, reaction)];
  const step = (other, text) => other && h("a.button", { href: runHref(run.vehicle_id, other.key) }, text);
  const repeats = !reaction && ofCase(data.runs, run).length > 1 && h("a.button", { href: caseHref(run) }, t("Compare repeats"));
  const title = t("Run {run_id}", { run_id: run.run_id ?? placeText(run.place) });
  const about = joined([term("protocol", run.protocol), reaction ? sceneName(run) : caseName(run), startedText(run), run.track]);
  const eventsTable = eventsCard(run, events, reaction);
  const cursor = newCursor(run);
  const video = videoCard(run, await videoOf(run), cursor, events);
  const files = [run.source, ...(run.joined_sources?.split(";") ?? [])].filter(Boolean).join(" + ");
  return {
    title: joined([title, vehicle.name ?? run.vehicle_id]),
    simulated: vehicle.simulated,
    content: [
      heading(title, [namedVehicleLink(run.vehicle_id, run.protocol), ` · ${about}`], repeats, step(data.runs[index - 1], t("← Earlier run")), step(data.runs[index + 1], t("Later run →"))),
      runVerdict(data, run),
      runTiles(run, story, reaction),
      reviewsCard("run-reviews", where(data.reviews, { key: run.key })),
      programme.only == null && reviewForm(run, story),
      trace?.time_s ? runCharts(trace, run, checks, events, eventsTable, cursor, video) : [video, pair(eventsTable, noCharts(run, trace))],
      usersFactsCard(run),
      recordingCard(run, trace),
      checksCard(checks),
      h("p.note.path", joined([files && t("Source: {files}", { files }), placeText(run.place), t("edition {edition}", { edition: run.edition })])),
    ],
  };
});
